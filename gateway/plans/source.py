"""Writes a selection as a Python function.

For `{ tags }`, of type `[String!]`, the function reads as follows. Each `c` is a constant.

    def fill(parent, run, path, type=type, str=str):
        try:
            v1 = parent.tags
            if type(v1) is list or type(v1) is tuple:
                run.room.spend(len(v1))
                v2 = []
                for v3 in tuple(v1):
                    try:
                        if type(v3) is not str:
                            v3 = run.accept(c2, v3, (*path, c1, len(v2)))
                    except Exception as error:
                        run.drop(v1[len(v2) + 1:])
                        v3 = run.fail(c2, error, (*path, c1, len(v2)))
                    v2.append(v3)
                v1 = v2
            elif v1 is not None:
                v1 = run.accept(c1, v1, (*path, c1))
        except Exception as error:
            v1 = run.fail(c1, error, (*path, c1))
        return {c3: v1}

The only text in it that is not written in this file is the schema's Python names.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import count
from typing import Any

from graphql import (
    GRAPHQL_MAX_INT,
    GRAPHQL_MIN_INT,
    GraphQLBoolean,
    GraphQLFloat,
    GraphQLID,
    GraphQLInt,
    GraphQLObjectType,
    GraphQLScalarType,
    GraphQLString,
    TypeNameMetaFieldDef,
    Undefined,
)
from strawberry.schema.schema_converter import CustomGraphQLEnumType

from gateway.plans.bindings import Attribute, Call
from gateway.plans.inputs import Arguments
from gateway.plans.shape import ANY_SIZE, Budget, Place, Selection
from resolvers.base.hints import KeepsType
from resolvers.base.watched import WatchedList

# When a value of a built-in scalar is not already its own output.
_UNUSUAL: dict[object, str] = {
    GraphQLString: "type({0}) is not str",
    GraphQLID: "type({0}) is not str",
    GraphQLBoolean: "{0} is not True and {0} is not False",
    GraphQLInt: f"type({{0}}) is not int or not {GRAPHQL_MIN_INT} <= {{0}} <= {GRAPHQL_MAX_INT}",
    # A float less itself is zero, unless it is infinite or not a number.
    GraphQLFloat: "type({0}) is not float or {0} - {0} != 0.0",
}
# Python refuses more than 20 nested loops and try blocks.
_MAX_INDENT = 18
# Of an interface or a union. With more, each type's function is written when it is first met.
_MAX_INLINED_TYPES = 3
# An item is sealed if this stood still. To seal a kept encoding would only copy it once more.
_UNSEALED = "run.room.unfinished + run.recalled"


def write_function(selection: Selection) -> Callable[..., dict[str, Any]]:
    writer = _Writer(selection.budget)
    # Local names are the quickest to read.
    with writer.block("def fill(parent, run, path, type=type, str=str):"):
        writer.line(f"return {writer.fields(selection, 'parent', '*path')}")
    exec(compile("\n".join(writer.lines), "<plan>", "exec"), writer.constants)
    function: Callable[..., dict[str, Any]] = writer.constants.pop("fill")
    return function


class _Writer:
    def __init__(self, budget: Budget) -> None:
        self.lines: list[str] = []
        self.constants: dict[str, Any] = {"Undefined": Undefined, "WatchedList": WatchedList}
        self._budget = budget
        self._indent = 0
        self._variables = (f"v{number}" for number in count(1))
        self._names: dict[int, str] = {}

    def line(self, text: str) -> None:
        self.lines.append(" " * self._indent + text)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.line(header)
        self._indent += 1
        yield
        self._indent -= 1

    def fields(self, selection: Selection, parent: str, path: str) -> str:
        """Write the statements that complete each field, and return the object's expression."""
        entries = []
        for place in selection.places:
            if place.field.definition is TypeNameMetaFieldDef:
                value = self._constant(selection.type.name)
            else:
                value = next(self._variables)
                here = f"{path}, {self._constant(place)}"
                with self._catching(place, value, here):
                    self._resolve(place, parent, value, here)
                    self._complete(place, value, here, parent)
            entries.append(f"{self._constant(place.field.key)}: {value}")
        return "{" + ", ".join(entries) + "}"

    def _constant(self, value: object) -> str:
        name = self._names.setdefault(id(value), f"c{len(self._names) + 1}")
        self.constants[name] = value
        return name

    @contextmanager
    def _catching(self, place: Place, value: str, path: str, cleanup: str = "") -> Iterator[None]:
        with self.block("try:"):
            yield
        with self.block("except Exception as error:"):
            self.line(cleanup)
            self.line(f"{value} = run.fail({self._constant(place)}, error, ({path}))")

    def _resolve(self, place: Place, parent: str, value: str, path: str) -> None:
        match place.field.binding:
            case Attribute(name):
                self.line(f"{value} = {parent}.{name}")
            case Call() as call:
                arguments = [parent] if call.takes_self else []
                arguments += [f"{name}={parent}" for name in call.parent_parameters]
                if call.info_parameter:
                    # The function reads only `info.context`, which the run has too.
                    arguments.append(f"{call.info_parameter}=run")
                if call.parameter_of_argument:
                    given = Arguments(place.field, call.parameter_of_argument, call.converters)
                    self.line(f"{value} = {self._constant(given)}.coerce(run.variables, run.known)")
                    arguments.append(f"**{value}")
                if call.guard:
                    self.line(f"{self._constant(call.guard)}(run.context)")
                self.line(f"{value} = {self._constant(call.function)}({', '.join(arguments)})")
            case None:
                self.line(f"{value} = run.resolve({self._constant(place)}, {parent}, ({path}))")

    def _complete(self, place: Place, value: str, path: str, parent: str = "") -> None:
        """Write the statements that replace a resolved value with its output."""
        present = "" if place.required else f"{value} is not None"
        with self._unless_kept(place, value):
            if unusual := _UNUSUAL.get(place.type):
                header = f"if ({unusual.format(value)}){present and ' and '}{present}:"
            elif self._shortcut(place, value, path, parent):
                header = f"elif {present}:" if present else "else:"
            else:
                header = f"if {present or True}:"
            with self.block(header):
                self.line(f"{value} = run.accept({self._constant(place)}, {value}, ({path}))")

    def _unless_kept(self, place: Place, value: str) -> AbstractContextManager[None]:
        if isinstance(place.type, GraphQLScalarType) and isinstance(
            write := place.type.coerce_output_value, KeepsType
        ):
            return self.block(f"if type({value}) is not {self._constant(write.keeps)}:")
        return nullcontext()

    def _shortcut(self, place: Place, value: str, path: str, parent: str) -> bool:
        """Write an `if` that completes the usual value, where the type has one."""
        type_ = place.type
        if isinstance(type_, CustomGraphQLEnumType):
            enum: Any = type_.wrapped_cls
            names = {each.value: name for name, each in reversed(type_.values.items())}
            table = self._constant({each.name: names.get(each.value) for each in enum})
            output = next(self._variables)
            is_member = f"type({value}) is {self._constant(enum)}"
            # Looked up by name, because hashing a member calls Python code.
            with self.block(f"if {is_member} and ({output} := {table}.get({value}._name_)):"):
                self.line(f"{value} = {output}")
        elif isinstance(type_, GraphQLScalarType) and type_.name != ANY_SIZE:
            output = next(self._variables)
            with self.block(self._if_known(place, value)):
                self.line(f"{output} = {self._constant(type_.coerce_output_value)}({value})")
                with self.block(f"if {output} is None or {output} is Undefined:"):
                    self.line(
                        f"{output} = run.complete({self._constant(place)}, {value}, ({path}))"
                    )
                self.line(f"{value} = {output}")
        elif place.item and self._indent < _MAX_INDENT:
            self._items(place, place.item, value, path, parent)
        elif isinstance(type_, GraphQLObjectType) and self._inlines(place.selections[type_]):
            with self.block(self._if_known(place, value)):
                self.line(f"{value} = {self.fields(place.selections[type_], value, path)}")
        elif place.selections:
            known = next(self._variables)
            self.line(f"{known} = {self._constant(place.classes)}.get(type({value}))")
            word, few = "if", 1 < len(place.selections) <= _MAX_INLINED_TYPES
            for selection in filter(self._inlines, place.selections.values() if few else ()):
                with self.block(f"{word} {known} is {self._constant(selection)}:"):
                    self.line(f"{value} = {self.fields(selection, value, path)}")
                word = "elif"
            with self.block(f"{word} {known} and {known}.function:"):
                self.line(f"{value} = {known}.function({value}, run, ({path}))")
        else:
            return False
        return True

    def _if_known(self, place: Place, value: str) -> str:
        name, classes = self._constant(place), self._constant(place.classes)
        known = f"type({value}) is {name}.usual or type({value}) in {classes}"
        return f"if {known} or {value} is not None and {name}.learn({value}):"

    def _inlines(self, selection: Selection) -> bool:
        if self._indent >= _MAX_INDENT or len(selection.places) >= self._budget.inlined_fields:
            return False
        self._budget.inlined_fields -= len(selection.places) + 1
        return True

    def _items(self, whole: Place, place: Place, items: str, path: str, parent: str) -> None:
        output, item = next(self._variables), next(self._variables)
        here = f"{path}, len({output})"
        cleanup = f"run.drop({items}[len({output}) + 1:])" if place.required else ""
        is_plain = f"type({items}) is list or type({items}) is tuple"
        is_watched, kept = f"type({items}) is WatchedList", place.may_be_kept
        if kept:
            self._recall(whole, items)
        either = f"{is_plain} or {is_watched}" if place.selections else is_plain
        with self.block(f"{'elif' if kept else 'if'} {either}:"):
            size = f"len({items}) * {place.width or 1}"
            part = next(self._variables) if parent and place.selections else None
            if part:
                self.line(f"run.room.left -= {size}")
                begin = f"run.begin({self._constant(whole)}, {parent}, {size})"
                self.line(f"{part} = run.room.left < 0 and {begin}")
            else:
                self.line(f"run.room.spend({size})")
            self.line(f"{output} = []")
            unless_known = f"() if {part} and {part}.size else " if part else ""
            # Copying touches all the items in one tight loop, so their waits for memory overlap.
            fetched = f"tuple({items})"
            if place.selections:
                fetched = f"{items}.prefetched() if {is_watched} else {fetched}"
            if before := next(self._variables) if kept else None:
                self.line(f"{before} = run.room.unfinished")
            with self.block(f"for {item} in {unless_known}{fetched}:"):
                opened = next(self._variables) if place.holds_lists else None
                if opened:
                    self.line(f"{opened} = {_UNSEALED}")
                with self._catching(place, item, here, cleanup):
                    self._complete(place, item, here)
                if opened:
                    with self.block(f"if {opened} == {_UNSEALED}:"):
                        self.line(f"{item} = run.seal({item})")
                self.line(f"{output}.append({item})")
            if before:
                with self.block(f"if {is_watched} and {before} == run.room.unfinished:"):
                    self.line(f"run.keep({self._constant(whole)}, {items}, {output})")
            if part:
                end = f"run.end({part}, {self._constant(whole)}, {items}, {output}, ({path}))"
                output = f"{end} if {part} else {output}"
            self.line(f"{items} = {output}")

    def _recall(self, whole: Place, items: str) -> None:
        """Write an `if` that takes a list's kept encoding."""
        kept, key = next(self._variables), f"(run.room.rights, {self._constant(whole.token)})"
        found = f"({kept} := {items}.encodings.get({key}))"
        with self.block(f"if type({items}) is WatchedList and {found}:"):
            self.line(f"run.room.spend({kept}[1])")
            self.line("run.recalled += 1")
            self.line(f"{items} = {kept}[0]")
