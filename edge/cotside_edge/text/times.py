"""Clock times and dates as they are typed."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone

DAY_S = 86_400
SECONDS_PER_UNIT = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns",
        1e-6: "us µs μs microseconds",
        1e-3: "ms msec millis milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hour hours",
    }.items()
    for spelling in spellings.split()
}

_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,3}) days?,? )?(?P<first>\d{1,4}):(?P<second>[0-5]?\d)"
    r"(?::(?P<third>[0-5]?\d))?(?:[.,](?P<fraction>\d+))?\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_MOMENT = re.compile(
    r"(\d{1,4})([-./ ])(\d{1,2}|[a-z]{3,9})\2(\d{1,4}),?[ T]+(\d.*?)"
    r"\s*(Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_LONGEST_MOMENT = 80
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def clock_seconds(cell: str, *, hours_first: bool = False) -> float | None:
    """Read a time such as ``1:02:03.5`` or ``1:02 pm`` as seconds; None for other text.

    Parameters
    ----------
    cell
        The cell's text.
    hours_first
        Whether ``1:02`` is hours and minutes, not minutes and seconds.
    """
    if not (found := _CLOCK.fullmatch(cell.strip(" '[]"))):
        return None
    parts = [int(found[name]) for name in ("first", "second", "third") if found[name]]
    if len(parts) == 2:
        has_hours = found["half"] or (hours_first and not found["fraction"])
        parts = [*parts, 0] if has_hours else [0, *parts]
    hours, minutes, seconds = parts
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].lower() == "p")
    whole_s = int(found["days"] or 0) * DAY_S + hours * 3600 + minutes * 60 + seconds
    return whole_s + float(f"0.{found['fraction'] or 0}")


def moments(cell: str) -> list[datetime]:
    """Every date and time that the cell can mean: two for 01/02/2024 10:00, none for other text.

    Parameters
    ----------
    cell
        The cell's text.
    """
    text = cell.strip(" '[]")
    found = _MOMENT.fullmatch(text) if len(text) <= _LONGEST_MOMENT else None
    clock_s = clock_seconds(found[5], hours_first=True) if found else None
    if not found or clock_s is None:
        return []
    first, last = int(found[1]), int(found[4])
    month_name = found[3][:3].upper()
    if not (found[3].isdecimal() or month_name in MONTHS):
        return []
    middle = int(found[3]) if found[3].isdecimal() else MONTHS.index(month_name) + 1
    year = last + 2000 if last < 100 else last
    if len(found[1]) == 4:
        days = [(first, middle, last)]
    elif found[2] == "." or not found[3].isdecimal():
        days = [(year, middle, first)]
    else:
        days = sorted({(year, middle, first), (year, first, middle)})
    meanings = []
    for day in days:
        with suppress(ValueError, OverflowError):
            meanings.append(datetime(*day, tzinfo=_zone(found[6])) + timedelta(seconds=clock_s))
    return meanings


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if text[0] == "-" else offset)


def is_time(cell: str) -> bool:
    """Tell whether a cell is a clock time, with or without a date.

    Parameters
    ----------
    cell
        The cell's text.
    """
    return ":" in cell and (clock_seconds(cell) is not None or bool(moments(cell)))
