"""Adds what hypothesis-graphql leaves out: aliases, named fragments, directives and variables."""

from graphql import (
    FieldNode,
    get_named_type,
    is_non_null_type,
    print_ast,
    value_from_ast_untyped,
)

CONDITIONS = {"a": "Boolean!", "b": "Boolean!", "c": "Boolean = true"}
# Names that would do harm, or change meaning, if they became source code.
ALIASES = ["run", "path", "parent", "error", "v1", "c1", "class", "None", "type", "__import__"]


class Disguise:
    def __init__(self, schema, document, dice):
        self.schema, self.dice = schema, dice
        self.declared, self.values, self.fragments = {}, {}, []
        self.aliases = dice.sample(ALIASES, len(ALIASES))
        operation = document.definitions[0]
        body = self.selections(schema.get_root_type(operation.operation), operation.selection_set)
        variables = ", ".join(f"${name}: {type_}" for name, type_ in self.declared.items())
        head = f"{operation.operation.value} Test{variables and f'({variables})'}"
        self.text = "\n".join([f"{head} {body}", *self.fragments])

    def variables(self):
        """Return values for one request: new conditions, and now and then a bad value."""
        values = {name: self.chance(0.5) for name in CONDITIONS} | self.values
        if self.declared and self.chance(0.15):
            name = self.dice.choice(list(self.declared))
            values[name] = self.dice.choice([None, None, "wrong", {"wrong": 1}])
            if self.chance(0.3):
                del values[name]
        return values

    def chance(self, probability):
        return self.dice.random() < probability

    def selections(self, type_, selection_set):
        parts = ["__typename"] if self.chance(0.3) else []
        for node in selection_set.selections:
            # A repeated field is merged with its twin, unless one of them gets an alias.
            for _ in range(2 if self.chance(0.15) else 1):
                parts.append(self.wrap(type_, self.selection(type_, node)))
        self.dice.shuffle(parts)
        return "{\n" + "\n".join(parts or ["__typename"]) + "\n}"

    def selection(self, type_, node):
        if not isinstance(node, FieldNode):
            inner = self.schema.get_type(node.type_condition.name.value)
            return (
                f"... on {inner} {self.directives()} {self.selections(inner, node.selection_set)}"
            )
        field = self.schema.get_field(type_, node.name.value)
        arguments = ", ".join(
            f"{each.name.value}: {self.argument(field.args[each.name.value].type, each.value)}"
            for each in node.arguments or ()
        )
        alias = f"{self.aliases.pop()}: " if self.aliases and self.chance(0.2) else ""
        if arguments and not alias:
            alias = f"k{self.dice.getrandbits(32)}: "
        text = f"{alias}{node.name.value}{arguments and f'({arguments})'} {self.directives()}"
        if node.selection_set:
            text += self.selections(get_named_type(field.type), node.selection_set)
        return text

    def argument(self, type_, literal):
        if self.chance(0.5):
            return print_ast(literal)
        name = f"x{len(self.declared)}"
        if self.chance(0.3):
            self.declared[name] = f"{str(type_).removesuffix('!')} = {print_ast(literal)}"
        else:
            self.declared[name] = str(type_)
            if is_non_null_type(type_) or self.chance(0.8):
                self.values[name] = value_from_ast_untyped(literal)
        return f"${name}"

    def wrap(self, type_, text):
        if self.chance(0.1):
            return f"... {self.directives()} {{ {text} }}"
        if self.chance(0.2):
            name = f"F{len(self.fragments)}"
            self.fragments.append(f"fragment {name} on {type_} {{ {text} }}")
            spreads = range(self.dice.choice([1, 1, 2]))
            return " ".join(f"...{name} {self.directives()}" for _ in spreads)
        return text

    def directives(self):
        names = [name for name in ("skip", "include") if self.chance(0.07)]
        return " ".join(f"@{name}(if: {self.condition()})" for name in names)

    def condition(self):
        name = self.dice.choice([*CONDITIONS, "true", "false"])
        if name not in CONDITIONS:
            return name
        self.declared[name] = CONDITIONS[name]
        return f"${name}"
