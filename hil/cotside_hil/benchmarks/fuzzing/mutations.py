"""Ways to spoil a file: blindly by its bytes, and by its fields, cells and lines."""

import re
from collections.abc import Callable
from random import Random

_MOST_BYTES = 1 << 17
_CELL = re.compile(rb"[^\s,;\x00\x14\x15]+")
_VALUES = [
    text.encode()
    for text in (
        *(
            "",
            " ",
            "0",
            "-0",
            "1",
            "-1",
            "2",
            "255",
            "256",
            "0.001",
            "99999999",
            "-9999999",
            "1,234",
        ),
        *("1e9", "1e18", "1e308", "-1e308", "1e999", "1e-300", "5e-324", "nan", "inf", "n/a", "-"),
        *("9" * 5000, "1_0", "²", "٣", "½", "1709632800", "1709632800000", "+1e6", "+99999999"),
        *(
            "23:59:60",
            "0:00",
            "9999:59:59",
            "1:02 pm",
            "0001-01-01 00:00+23",
            "31.02.85",
            "00.00.00",
        ),
        *("9999-12-31 23:59:59", "1/2/3 4:05", "#REF!", '"', "'", "%", "#", "(", "[s]", "(mm:ss)"),
        *("start", "end 2", "duration", "Seizure onset", "label", "expert", "file", "time", "date"),
        *("seizure", "sz end", "no", "C3", "Cz", "nasion", "x", "unit", "uV", "V", "mm", "Total"),
        *("EDF+D", "EDF Annotations", "Status", "BAD_", "boundary", "Sample Index", "Timestamp"),
        *(
            "\0",
            "\x14",
            "\x15",
            "\n",
            "\r",
            "\t",
            ";",
            ",",
            "\ufeff",
            "\x1b[2J",
            "../a",
            " " * 3000,
        ),
    )
]

Mutation = Callable[[Random, bytes, bytes], bytes]


def mutate(rng: Random, data: bytes, other: bytes) -> bytes:
    """Apply a few changes. `other` is another input, to take pieces from."""
    for _ in range(rng.choice((1, 1, 1, 2, 3, 6))):
        data = rng.choice(_MUTATIONS)(rng, data or b"\n", other or b"\n")[:_MOST_BYTES]
    return data


def _place(rng: Random, size: int) -> int:
    """Headers come first, and hold most of the structure."""
    return int(size * rng.random() ** rng.choice((1, 3)))


def _byte(rng: Random, data: bytes, _: bytes) -> bytes:
    at = _place(rng, len(data))
    return data[:at] + rng.randbytes(1) + data[at + rng.randrange(2) :]


def _cut(rng: Random, data: bytes, _: bytes) -> bytes:
    at = _place(rng, len(data))
    return data[:at] + data[at + rng.choice((1, 8, 256, len(data))) :]


def _splice(rng: Random, data: bytes, other: bytes) -> bytes:
    at, source = _place(rng, len(data)), _place(rng, len(other))
    return data[:at] + other[source : source + rng.randrange(80)] * rng.choice((1, 200)) + data[at:]


def _field(rng: Random, data: bytes, _: bytes) -> bytes:
    """In place, as a file of fixed widths needs."""
    at = _place(rng, len(data)) // 8 * 8
    value = rng.choice(_VALUES)[:16].ljust(8)
    return data[:at] + value + data[at + len(value) :]


def _cell(rng: Random, data: bytes, _: bytes) -> bytes:
    if not (found := _CELL.search(data, _place(rng, len(data)))):
        return data
    value, old = rng.choice(_VALUES), found[0]
    how = rng.randrange(5)
    if how == 0:
        return data.replace(old, value[:40])
    if how == 1:
        return data[: found.start()] + value + data[found.start() + len(value) :]
    return data[: found.start()] + (old + value if how == 2 else value) + data[found.end() :]


def _lines(rng: Random, data: bytes, _: bytes) -> bytes:
    lines = data.split(b"\n")
    at, to = _place(rng, len(lines)), rng.randrange(len(lines))
    moved = [lines.pop(at)] * rng.choice((0, 1, 2, 300))
    return b"\n".join(lines[:to] + moved + lines[to:][: rng.choice((1, len(lines)))])


def _column(rng: Random, data: bytes, _: bytes) -> bytes:
    separator = max((b",", b"\t", b";"), key=data.count)
    rows = [line.split(separator) for line in data.split(b"\n")]
    column, value, how = rng.randrange(max(map(len, rows))), rng.choice(_VALUES), rng.randrange(3)
    for row in rows[rng.randrange(2) :]:
        row[column : column + 1] = ([], row[column : column + 1] * 2, [value[:40]])[how]
    return b"\n".join(map(separator.join, rows))


def _recoded(rng: Random, data: bytes, _: bytes) -> bytes:
    return data.decode("latin-1").encode(rng.choice(("utf-16", "utf-16-be", "utf-8-sig")))


_MUTATIONS: list[Mutation] = [
    *(_byte, _cut, _splice, _lines, _column) * 2,
    *[_field] * 3,
    *[_cell] * 10,
    _recoded,
]
