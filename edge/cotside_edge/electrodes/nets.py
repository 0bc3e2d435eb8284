"""Nets whose electrodes are numbered: how their names count, and the well-known ones."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_NUMBERED = re.compile(r"(?:e|eeg|ch|el)? ?(\d{1,4})", re.IGNORECASE)
_BANKED = re.compile(r"(?:bank )?([a-h])(\d{1,2})", re.IGNORECASE)
_EGI_NAME = re.compile(r"E\d+", re.IGNORECASE)
_BANK_SIZE = 32
# EGI's nets for infants lack the electrodes of the face, and a table may add the reference.
_LEAST_SHARE_OF_NET = 0.85
_LEAST_LANDMARKS = 8

_LANDMARKS = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "C4", "T4"),
    *("T5", "P3", "Pz", "P4", "T6", "O1", "Oz", "O2", "FCz"),
)
# Each net's highest number, and the numbers of its electrodes nearest to those places.
_NETS = {
    "GSN-HydroCel-32": (32, "1 2 11 3 17 4 12 13 5 6 14 15 7 19 8 16 9 20 10 28"),
    "GSN-HydroCel-64": (64, "10 5 18 12 6 60 58 24 20 50 52 30 28 34 42 44 35 37 39 4"),
    "GSN-HydroCel-128": (128, "22 9 33 24 11 124 122 45 36 104 108 58 52 62 92 96 70 75 83 6"),
    "GSN-HydroCel-256": (256, "37 18 47 36 21 224 2 69 59 183 202 96 87 101 153 170 116 126 150 8"),
    "biosemi128": (128, "93 80 103 100 85 68 71 119 115 54 58 127 7 19 36 43 15 23 28 87"),
    "biosemi160": (160, "105 96 128 115 100 85 76 137 132 71 64 146 7 19 36 49 15 23 28 98"),
    "biosemi256": (256, "157 128 188 167 145 123 108 203 208 87 82 222 243 6 50 75 253 19 41 129"),
    "easycap-M10": (61, "50 36 49 33 8 22 37 47 17 11 39 45 29 14 26 41 44 43 42 2"),
    "easycap-M43": (63, "43 32 42 29 7 19 33 41 15 9 34 39 25 12 23 36 38 - 37 1"),
    "mgh60": (60, "1 3 8 10 12 14 16 26 28 32 34 44 46 48 50 52 57 58 59 -"),
    "mgh70": (74, "1 3 9 11 13 15 17 30 32 36 38 52 54 56 58 60 71 72 73 23"),
}


class Landmarks(NamedTuple):
    """Electrodes whose standard places are known.

    Parameters
    ----------
    net
        The net that numbers them so, or None if they are known by their own 10-5 names.
    places
        The 10-5 name of each, by its row.
    """

    net: str | None
    places: dict[int, str]


def net_numbers(names: Sequence[str]) -> dict[int, int]:
    """Give the number of each numbered electrode, by its row: 7 for ``E7``, 39 for bank B's 7th.

    Parameters
    ----------
    names
        All those of a cap, since ``C3`` is a number only among banks.
    """
    banked = {row: found for row, name in enumerate(names) if (found := _BANKED.fullmatch(name))}
    if any(found[1] in "AB" and int(found[2]) > 2 for found in banked.values()):
        return {
            row: (ord(found[1].upper()) - ord("A")) * _BANK_SIZE + int(found[2])
            for row, found in banked.items()
        }
    numbered = ((row, _NUMBERED.fullmatch(name)) for row, name in enumerate(names))
    return {row: int(found[1]) for row, found in numbered if found}


def possible_nets(names: Sequence[str]) -> Iterator[Landmarks]:
    """Yield the landmarks of each well-known net that has about as many electrodes as a cap.

    Parameters
    ----------
    names
        The cap's. Only its positions can tell which of these nets it is, if any.
    """
    rows = {number: row for row, number in net_numbers(names).items()}
    # Only EGI writes E1. Home-made caps do too, and their rings may well run as EasyCap's do.
    is_egi = any(_EGI_NAME.fullmatch(names[row]) for row in rows.values())
    for net, (size, numbers) in _NETS.items():
        if is_egi and not net.startswith(("GSN", "biosemi")):
            continue
        pairs = zip(numbers.split(), _LANDMARKS, strict=True)
        places = {rows[int(n)]: place for n, place in pairs if n != "-" and int(n) in rows}
        least, most = (
            (_LEAST_SHARE_OF_NET * size, size + 4) if "GSN" in net else (size - 2, size + 1)
        )
        if len(places) >= _LEAST_LANDMARKS and least <= max(rows) <= most:
            yield Landmarks(net, places)
