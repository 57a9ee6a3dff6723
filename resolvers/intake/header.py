"""Settles which column each header is, and says what became of it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from resolvers.base.errors import UserError, UserErrorCode
from resolvers.intake import units
from resolvers.intake.by_content import place_by_content
from resolvers.intake.grid import Record
from resolvers.intake.heading import find_heading
from resolvers.intake.layout import NUMBERS, Column, Kind
from resolvers.intake.lexicon import own_name
from resolvers.intake.names import SEARCHED_ROWS, Names
from resolvers.intake.places import HeaderMatch, Place, places_in
from resolvers.intake.problems import invalid, problem, quoted

_EXAMPLES = 3
_LONGEST_EXAMPLE = 100
_SUGGESTIONS = 3
_MOST_SUGGESTED_FOR = 100
"""Unknown headers. Comparing one with the whole vocabulary takes milliseconds."""
_SURE = (HeaderMatch.NAME, HeaderMatch.MAPPED)


@dataclass(frozen=True, slots=True)
class FileHeader:
    position: int
    header: str
    column: str | None
    match: HeaderMatch
    unit: str | None
    conversion: str | None
    problem: str | None
    suggestions: list[str]
    examples: list[str]


class Header:
    """A file's header, matched to a layout. With any `errors`, its rows cannot be read."""

    def __init__(self, head: Sequence[Record], names: Names) -> None:
        self._names = names
        heading = find_heading(head, names)
        self.rows, self.width = heading.rows, heading.width
        self.line = self.rows[0].line if self.rows else 0
        self.last_line = self.rows[-1].line if self.rows else heading.body[0].line - 1
        self._places, self._unused = places_in(heading, names)
        self.warnings = [*self._unused]
        self.clocks: dict[int, int] = {}
        """For a column of days, the position of the one that has their times."""
        self._faults: dict[Place, tuple[UserErrorCode, str]] = {}

        by_content = names.layout.by_content
        if by_content and not heading.body:
            raise invalid("The file has no rows below its header.", self.last_line)
        doubts = list(place_by_content(self._places, names, self.line)) if by_content else []
        for place in self._places:
            self._check_unit(place)
        self._take_bare_date()
        self._take_times()
        self._settle_contests()
        self._leave_index_out()
        for left, place in pairwise(self._places):
            self._check_units_beside(left, place)
        self._suggested = self._suggest()
        is_found = any(place.column for place in self._places)
        for place in self._places:
            self._pass_on(place)
        self._find_repeats()

        read = [one for one in self._places if one.index not in self.clocks.values()]
        self.columns = {one.index: one.column for one in read if one.column}
        """By position. A column without a name is left out."""
        self.units = {one.column: one.units[0] for one in read if one.column and one.units}
        self.left_out = {one.index for one in read if one.match is HeaderMatch.LEFT_OUT}
        self.errors = doubts or (list(self._errors()) if is_found else [self._not_found()])
        self.warnings += (text for place in read for text in self._warnings(place))
        if self.rows and is_found and not by_content and not any(map(names.count, self.rows)):
            self.warnings.append(f"Line {self.line} is taken for the header, and not for a row.")

    def shown(self) -> tuple[FileHeader, ...]:
        return tuple(map(self._shown, self._places))

    def _shown(self, place: Place) -> FileHeader:
        unit, fault = next(iter(place.units), None), self._faults.get(place)
        possible = units.conversions(place.column) if place.column and not fault else {}
        examples = [] if self._names.has_secrets else place.values[:_EXAMPLES]
        return FileHeader(
            place.index + 1,
            place.label,
            place.column.name if place.column else None,
            place.match,
            unit,
            str(possible.get(unit or "", "")) or None,
            fault[1] if fault else None,
            self._suggested.get(place, []),
            [text[:_LONGEST_EXAMPLE] for text in examples],
        )

    def _rivals(self, place: Place) -> list[Column]:
        """Those of its column's rivals that its unit fits."""
        names = place.column.rivals if place.column and place.units else ()
        rivals = filter(None, map(self._names.lexicon.column, names))
        return [one for one in rivals if units.conversions(one).keys() >= {*place.units}]

    def _check_unit(self, place: Place) -> None:
        if not (column := place.column) or place.unit_is_stated:
            return
        possible, rivals = units.conversions(column), self._rivals(place)
        fits = possible.keys() >= {*place.units} and len({*map(possible.get, place.units)}) < 2
        subject, wanted = f"Column {quoted(place.label)}", column.unit
        if place.has_note:
            values = f"in {wanted}" if wanted else f"plain {column.name}"
            fault = f"has a unit or note that is not understood. If its values are {values}"
            fault += f", say so in `columns`, as {column.name}{' with that unit' * bool(wanted)}."
            self._faults[place] = UserErrorCode.INVALID, f"{subject} {fault}"
        elif rivals and fits:
            fault = f"could be {column.name} or {rivals[0].name}. Say which in `columns`, and for "
            fault += f"{column.name} give its unit."
            self._faults[place] = UserErrorCode.AMBIGUOUS, f"{subject} {fault}"
        elif rivals and place.match is not HeaderMatch.MAPPED:
            place.column, place.match = rivals[0], HeaderMatch.VOCABULARY
        elif not fits:
            target = f"{column.name} in {wanted}" if wanted else f"{column.name}, which has no unit"
            fault = f"is in {' and '.join(place.units)}, which cannot be converted to {target}."
            fault += " In `columns`, leave it out, or give its true column and unit."
            self._faults[place] = UserErrorCode.INVALID, f"{subject} {fault}"

    def _check_units_beside(self, left: Place, place: Place) -> None:
        """Some files give each value's unit in the next column."""
        column, said = left.column, [units.named(text) for text in place.values]
        if not column or not column.unit or left.units or place.match is not HeaderMatch.UNKNOWN:
            return
        possible = units.conversions(column)

        def is_sure(text: str) -> bool:
            unit = units.named(text) or ""
            return len(text) > 1 and (unit in possible or unit not in units.INITIALS)

        others = [unit for unit in said if possible.get(unit or "") != units.UNCHANGED]
        if others and all(said) and any(text == "%" or is_sure(text) for text in place.values):
            message = (
                f"Column {quoted(place.label)} says that {quoted(left.label)} is in {others[0]}, "
                f"and {column.name} is in {column.unit}. Give its unit in `columns`."
            )
            self._faults.setdefault(left, (UserErrorCode.INVALID, message))

    def _unplaced(self) -> list[Place]:
        return [one for one in self._places if one.match is HeaderMatch.UNKNOWN and one.stack]

    def _take_bare_date(self) -> None:
        taken = {place.column.name for place in self._places if place.column}
        lacking = {name for group in self._names.missing(taken) for name in group}
        dates = [
            (place, column)
            for place in self._unplaced()
            if (column := self._names.required_date(place.meaning)) and not place.holds_times
        ]
        if len(dates) == 1 and dates[0][1].name in lacking:
            place, column = dates[0]
            place.column, place.match = column, HeaderMatch.VOCABULARY
            self._check_unit(place)
            self.warnings.append(
                f"Column {quoted(place.label)} is taken for {column.name}, which no other header "
                "names. Confirm or correct that in `columns`."
            )

    def _take_times(self) -> None:
        for day in self._places:
            if not (column := day.column) or column.kind is not Kind.DATETIME:
                continue
            if day.has_clock:
                continue
            clocks = [
                place
                for place in self._places
                if place.holds_times and place.match is not HeaderMatch.LEFT_OUT
                if (place.column or self._names.required_date(place.meaning)) is column
            ]
            if len(clocks) == 1 and (clock := clocks[0]) is not day:
                if not clock.column:
                    clock.column, clock.match = column, HeaderMatch.VOCABULARY
                    self._check_unit(clock)
                self.clocks[day.index] = clock.index
                day.units = day.units or clock.units

    def _claims(self) -> list[list[Place]]:
        claims = defaultdict(list)
        for place in self._places:
            if place.column and place.index not in self.clocks.values():
                claims[place.column.name].append(place)
        return list(claims.values())

    def _settle_contests(self) -> None:
        """A header that the vocabulary knows gives way to a surer one, and is then unknown."""
        for places in self._claims():
            sure = [place for place in places if place.match in _SURE]
            best = sure or [place for place in places if place not in self._faults] or places
            is_text = places[0].column and places[0].column.kind is Kind.TEXT
            # Text comes to no harm under its own name, so doubt about it need not stop the file.
            if is_text and not sure and (len(best) > 1 or best[0] in self._faults):
                best = []
            for place in places:
                if place not in best:
                    place.column, place.match = None, HeaderMatch.UNKNOWN
                    self._faults.pop(place, None)

    def _leave_index_out(self) -> None:
        first = self._places[0] if self._places and self.rows else None
        if not first or first.index or first.stack or first.match is not HeaderMatch.UNKNOWN:
            return
        if all(map(str.isdecimal, first.values)):
            first.match = HeaderMatch.LEFT_OUT
            self.warnings.append(
                "The first column has no name and holds whole numbers. It is taken for an index, "
                'and left out. In `columns` it is "#1".'
            )

    def _suggest(self) -> dict[Place, list[str]]:
        taken = {place.column.name for place in self._places if place.column}
        found = {}
        for place in self._unplaced()[:_MOST_SUGGESTED_FOR]:
            near = [*place.meaning.mentioned, *self._names.lexicon.suggestions(place.name)]
            names = [name for one in near for name in (one.name, *one.rivals * bool(place.units))]
            found[place] = [name for name in dict.fromkeys(names) if name not in taken]
        for place in self._faults:
            found[place] = [rival.name for rival in self._rivals(place)]
        return {place: names[:_SUGGESTIONS] for place, names in found.items()}

    def _pass_on(self, place: Place) -> None:
        if place.match is not HeaderMatch.UNKNOWN or not place.stack:
            return
        place.units = [unit for unit in place.units if len(unit) > 1 or unit == "%"]
        place.units = [unit for unit in place.units if unit not in units.INITIALS]
        if self._names.layout.keep_unknown:
            # Under a known column's name, its values would land in that column after all.
            name = place.label if self._names.lexicon.column(place.name) else place.name
            place.column = Column(own_name(name), Kind.UNTYPED)
            return
        if near := self._suggested.get(place):
            advice = f"Did you mean {near[0]}? Say so in `columns`."
        else:
            known = ", ".join(column.name for column in self._names.layout.columns)
            advice = f"In `columns`, leave it out, or make it one of {known}."
        self._faults[place] = (
            UserErrorCode.INVALID,
            f"Column {quoted(place.label)} is unknown. {advice}",
        )

    def _find_repeats(self) -> None:
        for first, *others in self._claims():
            for place in others:
                self._faults[place] = (
                    UserErrorCode.INVALID,
                    (
                        f"{quoted(first.label)} and {quoted(place.label)} are the same column. "
                        "In `columns`, leave one out or give it another: "
                        f'they are "#{first.index + 1}" and "#{place.index + 1}".'
                    ),
                )

    def _not_found(self) -> UserError:
        layout = self._names.layout
        expected = [group[0] for group in layout.required]
        expected = expected or [column.name for column in layout.columns[:3]]
        return problem(
            f"No header was found: none of the first {SEARCHED_ROWS} rows has column names such "
            f"as {', '.join(expected)}. Say in `columns` what the file calls them."
        )

    def _errors(self) -> Iterator[UserError]:
        line = self.line or None
        missing = self._names.missing(column.name for column in self.columns.values())
        for group in missing:
            near = [place for place, names in self._suggested.items() if {*names} & {*group}]
            advice = (
                f"If that is {quoted(near[0].label)}, say so in `columns`."
                if near
                else "Say in `columns` which it is, or give its value in `defaults`."
            )
            yield problem(f"The header needs a column named {' or '.join(group)}. {advice}", line)
        if missing:
            yield from (problem(text, line) for text in self._unused)
        # Without its required columns this may be a row of data, which must not be quoted back.
        if not (missing and self._names.has_secrets):
            for code, message in self._faults.values():
                argument = "columns" if code is UserErrorCode.AMBIGUOUS else "content"
                yield UserError(code, message, ("file", argument), line)

    def _warnings(self, place: Place) -> Iterator[str]:
        if not (column := place.column) or place in self._faults:
            return
        subject = f"Column {quoted(place.label)}"
        if self._names.lexicon.column(column.name) is not column:
            near = self._suggested.get(place) or [
                one.name
                for one in self._names.lexicon.suggestions(column.name)[:1]
                if place.match is HeaderMatch.MAPPED
            ]
            advice = f" If it is {' or '.join(near)}, say so in `columns`." if near else ""
            yield f"{subject} is not known, and is passed on as {quoted(column.name)}.{advice}"
        elif column.kind not in NUMBERS or place.unit_is_stated:
            return
        elif self._names.layout.by_content:
            if column.unit and not place.units:
                yield f"{subject} names no unit that is known, and is taken to be in {column.unit}."
        elif place.units and not column.unit:
            yield f"{subject} is left in {place.units[0]}, as {column.name} has no fixed unit."
        elif place.units and place.group and str(units.conversions(column)[place.units[0]]):
            yield (
                f"{subject} is converted from {place.units[0]} to {column.unit}, as it stands "
                f"under {quoted(place.group)}. If that is wrong, give its unit in `columns`."
            )
        elif not place.units and column.unit_varies and place.match is not HeaderMatch.NAME:
            yield (
                f"{subject} states no unit, and is taken to be in {column.unit}. Others are usual "
                "too, so give its unit in `columns`."
            )
