"""Which columns of a table of labels hold the times of its events."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from cotside_edge.errors import CotsideError
from cotside_edge.text import Table, column_key
from cotside_edge.text.numbers import MISSING, is_number
from cotside_edge.text.times import SECONDS_PER_UNIT, is_time
from cotside_host.labels.wording import plain

ROLES = ("start", "end", "duration", "kind", "recording")
NO_VALUE = MISSING | {"-", "–"}

_UNITS = "|".join([*SECONDS_PER_UNIT, "samples?"])
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5}
_SEIZURE = "seizure|seiz|sz|ictal|anfalls?"
_TIME_TITLE = re.compile(
    rf"(?:(\d{{1,3}})(?:st|nd|rd|th)?|({'|'.join(_ORDINALS)}))?"
    rf"(?:(?P<seizure>{_SEIZURE})|event)?(\d{{1,3}})?(?:time|t)?"
    r"(?:(?P<start>onset|starts?|begins?|beginn|from|debut|début|alku)"
    r"|(?P<end>offset|ends?|stops?|finish|to|until|ende|fin|loppu)"
    r"|(?P<duration>duration|dur|length|dauer|dur[eé]e|kesto))"
    rf"(?:(?:of)?(?:(?P<of_seizure>{_SEIZURE})|event))?(\d{{1,3}})?(?:(?:date)?time)?"
    rf"(?:in)?(?P<unit>{_UNITS})?(\d{{1,3}})?"
)
_NAMES_A_START = re.compile(r"\b(?:onset|start|begin)")
_OF_ANOTHER_THING = re.compile(
    r"\b(?:rec|file|eeg|edf|monitor|study|session|acqui|video|clip|segment|epoch|window|age|cool"
    r"|drug|treat|medic|arte?i?fact|channel|electrode|zone|sample|index|date|day|year)"
)
_MAY_BE_OURS = re.compile(rf"^(?!.*\bage\b).*\b(?:{_SEIZURE})\b|^eeg onset")
_CHOOSE = "Say which are the seizure's with --label-column start=TITLE,end=TITLE"


class TimeColumns(NamedTuple):
    """The columns that give one event of each row."""

    start: int
    end: int | None
    duration: int | None

    @property
    def present(self) -> list[int]:
        """Those that the table has, with the start first."""
        return [column for column in self if column is not None]


class _Title(NamedTuple):
    role: str
    is_of_seizure: bool
    number: int
    unit: str


@lru_cache(maxsize=1024)
def _read_title(title: str) -> _Title | None:
    if not (found := _TIME_TITLE.fullmatch(column_key(title))):
        return None
    numbers = (int(g) if g.isdecimal() else _ORDINALS.get(g) for g in found.groups(""))
    return _Title(
        role=next(role for role in ROLES[:3] if found[role]),
        is_of_seizure=bool(found["seizure"] or found["of_seizure"]),
        number=next(filter(None, numbers), 0),
        unit=found["unit"] or "",
    )


def unit_in_title(title: str) -> str:
    """Such as the `ms` of `start_ms`."""
    if known := _read_title(title):
        return known.unit
    last_word = plain(title).rpartition(" ")[2]
    return last_word if re.fullmatch(_UNITS, last_word) else ""


def says_seizure(title: str) -> bool:
    """Whether it is the title of a time, and names that as a seizure's."""
    return bool((known := _read_title(title)) and known.is_of_seizure)


def is_time_title(title: str) -> bool:
    return _read_title(title) is not None


def check_chosen(chosen: Mapping[str, str]) -> None:
    """Refuse a --label-column that no table could obey."""
    for role in chosen.keys() - set(ROLES):
        raise CotsideError(f"--label-column has {role!r}, but knows {', '.join(ROLES)}.")
    if ("start" in chosen) != bool(chosen.keys() & {"end", "duration"}):
        raise CotsideError("--label-column needs start=TITLE together with end= or duration=.")


def is_header(cells: Sequence[str], chosen: Mapping[str, str]) -> bool:
    if "start" in chosen and _same_title(chosen["start"], cells):
        return True
    roles = {known.role for known in map(_read_title, cells) if known}
    return "start" in roles and len(roles) > 1


def _same_title(title: str, titles: Sequence[str]) -> list[int]:
    exact = [c for c, each in enumerate(titles) if each.casefold() == title.casefold()]
    return exact or [c for c, each in enumerate(titles) if column_key(each) == column_key(title)]


def chosen_column(table: Table, chosen: Mapping[str, str], role: str) -> int | None:
    """The column that the user gave this role, if any."""
    if role not in chosen:
        return None
    if len(found := _same_title(chosen[role], table.titles)) != 1:
        raise CotsideError(
            f"{table.path} has {len(found) or 'no'} columns titled {chosen[role]!r}. Give "
            f"--label-column one of {', '.join(repr(each[:40]) for each in table.titles[:30])}."
        )
    return found[0]


def find_time_columns(table: Table, chosen: Mapping[str, str]) -> list[list[TimeColumns]]:
    """For each event that a row can hold, the ways in which the table gives its times.

    `Seizure onset` beside `Start time` is the seizure's, and `start 2` is a second seizure's.
    """
    start, end, duration = (chosen_column(table, chosen, role) for role in ROLES[:3])
    if start is not None:
        return [[TimeColumns(start, end, duration)]]
    titles = {c: known for c, title in enumerate(table.titles) if (known := _read_title(title))}
    _refuse_other_starts(table, set(titles))
    starts = {known.is_of_seizure for known in titles.values() if known.role == "start"}
    events: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, known in titles.items():
        if known.is_of_seizure or len(starts) < 2:
            events[known.number][known.role].append(column)
    return [_ways(table, roles) for _, roles in sorted(events.items())]


def _ways(table: Table, roles: Mapping[str, list[int]]) -> list[TimeColumns]:
    starts, ends, durations = (roles[role] for role in ROLES[:3])
    if not (starts and (ends or durations)):
        title = table.titles[(starts or ends or durations)[0]]
        lacks = "an end or a duration" if starts else "a start"
        raise CotsideError(f"{table.path}: the column {title[:60]!r} lacks {lacks}. {_CHOOSE}.")

    def nth(columns: list[int], place: int) -> int | None:
        return columns[min(place, len(columns) - 1)] if columns else None

    return [
        TimeColumns(nth(starts, place) or 0, nth(ends, place), nth(durations, place))
        for place in range(max(len(starts), len(ends) or len(durations)))
    ]


def _refuse_other_starts(table: Table, known: set[int]) -> None:
    """A column such as `EEG seizure onset` or `start_rater_b` may be the one that is meant."""
    for column, title in enumerate(map(plain, table.titles)):
        is_other = _OF_ANOTHER_THING.search(title) and not _MAY_BE_OURS.search(title)
        if column in known or is_other or not _NAMES_A_START.search(title):
            continue
        if any(is_number(row.cells[column]) or is_time(row.cells[column]) for row in table.rows):
            raise CotsideError(
                f"{table.path}: the column {table.titles[column][:60]!r} gives start times too. "
                f"{_CHOOSE}."
            )


def disagreement(table: Table, line: int, one: TimeColumns, other: TimeColumns) -> CotsideError:
    """The error for two sets of columns that cannot both be right."""
    first, second = (
        " to ".join(repr(table.titles[c][:60]) for c in w.present[:2]) for w in (one, other)
    )
    return CotsideError(
        f"{table.path}, line {line}: both {first} and {second} may be the seizure. {_CHOOSE}."
    )
