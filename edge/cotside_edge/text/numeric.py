"""Finds where a long table of numbers starts. Its titles can be anything, so the numbers decide."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text.decoding import read_lines
from cotside_edge.text.numbers import MISSING, is_number
from cotside_edge.text.rows import (
    COMMENT_MARKS,
    Row,
    has_values,
    is_units_row,
    split_rows,
    stated_units,
)
from cotside_edge.text.table import MAX_LINES_ABOVE_HEADER, SEPARATORS
from cotside_edge.text.times import is_time

_LEAST_ROWS = 3
_MOST_OPENING_CHARACTERS = 4 << 20
_MOST_CELLS_TRIED = 64
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_COMMENT_MARK = re.compile(r"^(?:[#%]+|//|```)(?![,;\t|])\s*")
_COMMA_FRACTION = re.compile(r"[+-]?\d+,\d+")
_RULE = re.compile(r"[-=:_ ]*")


@dataclass(frozen=True, kw_only=True)
class NumericTable:
    """A long table of numbers whose rows have yet to be read.

    Parameters
    ----------
    path
        The file.
    preamble
        The text above the header.
    titles, units
        One for each column. Both are empty for a table without a header.
    separator
        The character between cells.
    first_rows
        The first few rows of data, from which to tell what the columns are.
    rows
        Every row of data, read lazily and only once.
    """

    path: Path
    preamble: str
    titles: Sequence[str]
    units: Sequence[str]
    separator: str
    first_rows: Sequence[Row]
    rows: Iterator[Row]


def open_numeric_table(path: Path, *, encoding: str | None = None) -> NumericTable:
    """Find a table's separator, header and first numbers, and leave the rest unread.

    Parameters
    ----------
    path
        The file.
    encoding
        The code page of a file that is not Unicode, such as ``cp1251``.
    """
    lines = read_lines(path, encoding=encoding)
    opening: list[str] = []
    found: tuple[int, str] | None = None
    count = 0
    for line in islice(lines, MAX_LINES_ABOVE_HEADER):
        opening.append(line)
        if sum(map(len, opening)) > _MOST_OPENING_CHARACTERS:
            break
        if line.strip(' \t\n,;|"'):
            separator = _separator_of_numbers(path, line)
            if separator is None or found is None or separator != found[1]:
                found, count = (len(opening) - 1, separator) if separator else None, 0
            if found and (count := count + 1) == _LEAST_ROWS:
                break
    if not "".join(opening).strip():
        raise CotsideError(f"{path} is empty. Export or save it again.")
    if found is None:
        raise CotsideError(
            f"{path} has no rows of numbers, so it is no recording. Check that it is the right "
            "file, or export it again with a column for each channel and a row for each sample."
        )
    start, separator = found
    if separator == "," and any(map(_has_commas_of_both_kinds, opening[start:])):
        opening = [line.replace(", ", ";") for line in opening]
        lines, separator = (line.replace(", ", ";") for line in lines), ";"
    first_rows = list(split_rows(path, opening[start:], separator, start))
    header, units = _header(path, opening[:start], separator, first_rows[0].cells)
    cells = first_rows[0].cells
    if _is_numbering(cells) and not (header and sum(map(bool, header.cells)) == len(cells)):
        header, units = first_rows.pop(0), None
        start = header.line
    if header and has_values(header.cells) and _follows_samples(path, opening, header, separator):
        raise CotsideError(
            f"{path}, line {header.line}: {separator.join(header.cells)[:60]!r} has cells that "
            "are not numbers. Correct them."
        )
    if not first_rows:
        raise CotsideError(f"{path} has a header but no samples. Export or save it again.")
    return NumericTable(
        path=path,
        preamble="".join(opening[: header.line - 1 if header else start]),
        titles=header.cells if header else [],
        units=stated_units(header.cells, units) if header else [],
        separator=separator,
        first_rows=first_rows,
        rows=split_rows(path, chain(opening[start:], lines), separator, start),
    )


def _follows_samples(path: Path, lines: Sequence[str], row: Row, separator: str) -> bool:
    """Then it is no header, and the rows above it would be lost."""
    above = split_rows(path, lines[: row.line - 1], separator, 0)
    return any(len(each.cells) == len(row.cells) > 2 and _are_numbers(each.cells) for each in above)


def _has_commas_of_both_kinds(line: str) -> bool:
    """As in `7, 12,50, -3,25`, which Java writes where the decimal mark is a comma."""
    cells = line.strip().split(", ")
    fractions = sum(bool(_COMMA_FRACTION.fullmatch(cell)) for cell in cells)
    return len(cells) > 2 and fractions > 1 and fractions == line.count(",") - len(cells) + 1


def _are_numbers(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells[:_MOST_CELLS_TRIED] if cell]
    values = sum(is_number(cell) or is_time(cell) for cell in filled)
    missing = sum(cell.lower() in MISSING for cell in filled)
    return 2 * (values + missing) > len(filled)


def _separator_of_numbers(path: Path, line: str) -> str | None:
    if line.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(line):
        return None
    for separator in [each for each in SEPARATORS if each in line.strip(" ")] or [","]:
        row = next(split_rows(path, [line], separator, 0), None)
        if row and _are_numbers(row.cells):
            return separator
    return None


def _is_numbering(cells: Sequence[str]) -> bool:
    """Titles such as 0, 1, 2, which a table of unnamed columns gets."""
    numbers = [cell for cell in cells if is_number(cell)]
    return len(numbers) > 1 and any(
        numbers == [str(first + step) for step in range(len(numbers))] for first in (0, 1)
    )


def _header(
    path: Path, lines: Sequence[str], separator: str, first_cells: Sequence[str]
) -> tuple[Row | None, Row | None]:
    """The row of titles and the row of units, searched upwards from the numbers."""
    width = max(column for column, cell in enumerate(first_cells, start=1) if cell)
    units = None
    for index in reversed(range(len(lines))):
        # A header may be a comment, as NumPy writes it; `#` alone is the title of a counter.
        text = _COMMENT_MARK.sub("", lines[index])
        row = next(split_rows(path, [text], separator, index), None)
        if row is None or all(map(_RULE.fullmatch, row.cells)):
            continue
        if units is None and is_units_row(row.cells):
            units = row
        elif text != lines[index]:
            if len(row.cells) == width and "=" not in text:
                return row, units
        elif sum(map(bool, row.cells)) > 1 or len(row.cells) >= width:
            return row, units
    return None, None
