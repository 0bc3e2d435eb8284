"""Splits lines into rows of cells, and tells data from units, comments and totals."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

from cotside_edge.errors import CotsideError
from cotside_edge.text.numbers import is_number
from cotside_edge.text.times import is_time

COMMENT_MARKS = ("#", "%", "//", "```")
_TOTALS = {"total", "totals", "grandtotal", "sum", "summe", "mean", "average"}
_BRACKETED = re.compile(r"[(\[]([^)\]]{0,100})[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|-*|units?|text|n/a|[mcuμn]?[mvs]|secs?|seconds|min|minutes|h|hours|hh:mm:ss"
)


class Row(NamedTuple):
    """One row of a table.

    Parameters
    ----------
    line
        Its line in the file, counted from 1, for messages.
    cells
        The text of each cell of a row.
    """

    line: int
    cells: list[str]


def column_key(title: str) -> str:
    """Reduce a column's title to a key without case, spaces, punctuation or bracketed unit.

    Parameters
    ----------
    title
        As the file has it. ``Start time (s)`` gives ``starttime``.
    """
    plain = _BRACKETED.sub("", unicodedata.normalize("NFKC", title))
    return "".join(filter(str.isalnum, plain.casefold()))


def has_values(cells: Sequence[str]) -> bool:
    """Tell whether a row holds any number or time.

    Parameters
    ----------
    cells
        The text of each cell of a row.
    """
    return any(is_number(cell) or is_time(cell) for cell in cells)


def split_rows(path: Path, lines: Iterable[str], separator: str, skipped: int) -> Iterator[Row]:
    """Split lines into rows of trimmed cells, leaving out the empty rows.

    Parameters
    ----------
    path
        The file, which messages name.
    lines
        Consecutive lines of the file.
    separator
        The character between cells.
    skipped
        How many lines come before them.
    """
    if separator == " ":
        lines = (line.strip() for line in lines)
    # macOS stores an accent apart from its letter.
    lines = (unicodedata.normalize("NFC", line) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(skipped + reader.line_num, cells)
    except csv.Error:
        raise CotsideError(
            f"{path}, line {skipped + reader.line_num}: a cell does not end. "
            "Look for a lone quotation mark above that line."
        ) from None


def stated_units(titles: Sequence[str], units_row: Row | None) -> list[str]:
    """For each title, the unit in its brackets or else the one below it.

    Parameters
    ----------
    titles
        The cells of the header.
    units_row
        The row of units, if there is one.
    """
    below = chain(units_row.cells if units_row else (), repeat(""))
    return [
        next(iter(_BRACKETED.findall(title)), "").strip() or cell.strip("()[]- ")
        for title, cell in zip(titles, below, strict=False)
    ]


def data_rows(path: Path, titles: Sequence[str], rows: Iterable[Row]) -> Iterator[Row]:
    """Rows as wide as the header, without comments or repeats of the header.

    Parameters
    ----------
    path
        The file, which messages name.
    titles
        The cells of the header.
    rows
        The rows below the header.
    """
    # Under the lone title `1`, a row of `1` is a value.
    may_repeat = sum(map(bool, titles)) > 1
    for row in rows:
        cells = row.cells
        if (may_repeat and cells == titles) or is_comment(cells) or is_total(cells):
            continue
        if any(cells[len(titles) :]):
            raise CotsideError(
                f"{path}, line {row.line}: {len(cells)} cells under {len(titles)} column names. "
                "If numbers have decimal commas, save the table with semicolons or tabs."
            )
        yield Row(row.line, cells[: len(titles)] + [""] * (len(titles) - len(cells)))


def is_comment(cells: Sequence[str]) -> bool:
    """Tell whether a row is a comment. One that holds numbers or times, after ``#3``, is not.

    Parameters
    ----------
    cells
        The text of each cell of a row.
    """
    return cells[0].startswith(COMMENT_MARKS) and not has_values(cells)


def is_total(cells: Sequence[str]) -> bool:
    """Tell whether a row is a total or a mean that a spreadsheet added below the data.

    Parameters
    ----------
    cells
        The text of each cell of a row.
    """
    return column_key(next(filter(None, cells), "")) in _TOTALS


def is_units_row(cells: Sequence[str]) -> bool:
    """Tell whether a row holds nothing but units.

    Parameters
    ----------
    cells
        The text of each cell of a row.
    """
    texts = [unicodedata.normalize("NFKC", cell).lower() for cell in cells]
    return all(map(_UNIT.fullmatch, texts)) and not set(texts) <= {"", "n/a"}
