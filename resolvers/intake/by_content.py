"""Places the columns of a file whose headers may be any words, such as a meter's export."""

from collections.abc import Iterator, Sequence

from resolvers.base.errors import UserError, UserErrorCode
from resolvers.intake import dates, numbers, shorthand, units, words
from resolvers.intake.layout import DATES, NUMBERS, Column
from resolvers.intake.names import Names
from resolvers.intake.places import HeaderMatch, Place, units_meant
from resolvers.intake.problems import quoted
from resolvers.intake.vocabulary import key

_MOST_NAMED = 20


def place_by_content(places: Sequence[Place], names: Names, line: int) -> Iterator[UserError]:
    """A column that no header names is the only one that holds its kind. Others are left out."""
    # Under a header, a value with no name above it has slipped.
    named = [place for place in places if place.stack or not line]
    # The lexicon's own: it is shared by layouts that are equal.
    for column in filter(None, (names.lexicon.column(one.name) for one in names.layout.columns)):
        claims = [place for place in places if place.column is column]
        mapped = [place for place in claims if place.match is HeaderMatch.MAPPED]
        for place in claims if mapped else ():
            if place not in mapped and not place.holds_times:
                place.column, place.match = None, HeaderMatch.UNKNOWN
        free = [place for place in named if place.match is HeaderMatch.UNKNOWN]
        asked = [one for one in names.options.columns if key(one.column) == key(column.name)]
        if asked and not mapped:
            problem = f"No header is {quoted(asked[0].header)}. The file has {_listed(named)}."
            yield _error(UserErrorCode.NOT_FOUND, problem, column, line)
        elif all(place.holds_times for place in claims):
            found = [place for place in free if _holds(place, column)]
            if len(found) == 1:
                _take(found[0], column)
            elif found or not claims:
                yield _undecided(column, found, line)
        own = [place for place in places if place.column is column]
        if column.kind in DATES and own and not any(place.has_clock for place in own):
            for place in free:
                if place.holds_times:
                    _take(place, column)
        elif column.kind in NUMBERS and own and not own[0].units:
            own[0].units = _units_among(free, column)
    for place in named:
        if place.match is HeaderMatch.UNKNOWN:
            place.match = HeaderMatch.LEFT_OUT
        elif place.column and place.column.kind in NUMBERS:
            place.has_note = False  # Brackets here mostly hold a tariff's or a meter's name.


def _holds(place: Place, column: Column) -> bool:
    def fits(text: str) -> bool:
        is_number = bool(numbers.readings(shorthand.figure(words.unguarded(text))[0]))
        if column.kind in NUMBERS:
            return is_number
        return not is_number and bool(dates.readings(words.unguarded(text)))

    return any(map(fits, place.values))


def _take(place: Place, column: Column) -> None:
    place.column, place.match = column, HeaderMatch.CONTENT
    possible = units.conversions(column)
    place.units = units_meant(place.units, column)
    if not column.unit:
        place.units = [one for one in place.units if one in possible]


def _units_among(places: Sequence[Place], column: Column) -> list[str]:
    """Those in a column of their own."""
    for place in places if column.unit else ():
        said = [units.named(text) for text in place.values]
        if 2 * sum(map(bool, said)) > len(said):
            return units_meant(list(dict.fromkeys(filter(None, said))), column)
    return []


def _undecided(column: Column, found: Sequence[Place], line: int) -> UserError:
    what, argument = "numbers" if column.kind in NUMBERS else "dates", column.argument or "columns"
    if not found:
        problem = f"No column holds {what}. Say in `{argument}` which one is the {column.name}."
        return _error(UserErrorCode.INVALID, problem, column, line)
    problem = f"Several columns hold {what}: {_listed(found)}. Say in `{argument}` which one is the"
    return _error(UserErrorCode.AMBIGUOUS, f"{problem} {column.name}.", column, line)


def _listed(places: Sequence[Place]) -> str:
    labels = (f"{quoted(place.label)} (#{place.index + 1})" for place in places[:_MOST_NAMED])
    return ", ".join(labels) + ", and more" * (len(places) > _MOST_NAMED)


def _error(code: UserErrorCode, message: str, column: Column, line: int) -> UserError:
    field = (column.argument,) if column.argument else ("file", "columns")
    return UserError(code, message, field, line or None)
