"""Finds the header, the separator and the rows of a table that somebody saved or typed.

The caller says what its header looks like. That, and not the file's extension or a guess from
counting commas, picks the separator and skips whatever stands above the header.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text.decoding import check_size, read_lines
from cotside_edge.text.numbers import decimal_marks, is_number, parse_number
from cotside_edge.text.rows import (
    Row,
    column_key,
    data_rows,
    has_values,
    is_units_row,
    split_rows,
    stated_units,
)

HeaderTest = Callable[[Sequence[str]], bool]
TitleGuess = Callable[[Sequence[str]], list[str] | None]

MAX_LINES_ABOVE_HEADER = 200
SEPARATORS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True, kw_only=True)
class Table:
    """A table of text cells, as `read_table` gives it.

    Parameters
    ----------
    path
        The file, which messages name.
    titles
        The cells of the header.
    rows
        The rows of data. Each has one trimmed cell for each title.
    units
        From brackets in the title or from a row of units; empty where the table gives none.
    separator
        The character between cells.
    """

    path: Path
    titles: Sequence[str]
    rows: Sequence[Row]
    units: Sequence[str]
    separator: str

    def column(self, *keys: str) -> int | None:
        """Find the index of a column by any of its names; None if the table has none of them.

        Parameters
        ----------
        keys
            The names as `column_key` gives them, the preferred one first.

        Raises
        ------
        CotsideError
            If two columns have that name.
        """
        have = [column_key(title) for title in self.titles]
        for key in keys:
            if have.count(key) > 1:
                title = self.titles[have.index(key)]
                raise CotsideError(f"{self.path} has two columns named {title[:60]!r}. Keep one.")
            if key in have:
                return have.index(key)
        return None

    def number(self, row: Row, column: int, *, required: bool = False) -> float:
        """Read a cell as a number, with the table's own decimal mark.

        Parameters
        ----------
        row
            One of `rows`.
        column
            The column's index.
        required
            Whether an empty or ``n/a`` cell is an error. Otherwise it gives NaN.

        Raises
        ------
        CotsideError
            If the cell is no number, or could be either of two.
        """
        cell = row.cells[column]
        try:
            value = parse_number(cell, self.decimal if "." in cell or "," in cell else ".")
        except ValueError as error:
            raise self.fault(row, column, str(error)) from None
        if required and math.isnan(value):
            raise self.fault(row, column, "has no value. Fill it in, or delete the row")
        return value

    def fault(self, row: Row, column: int, complaint: str) -> CotsideError:
        """Make an error that points at one cell, for the caller to raise.

        Parameters
        ----------
        row
            One of `rows`.
        column
            The column's index.
        complaint
            What follows the cell's text, such as ``is empty. Name the electrode``.
        """
        return CotsideError(
            f"{self.path}, line {row.line}, column {self.titles[column][:60]!r}: "
            f"{row.cells[column][:60]!r} {complaint}."
        )

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, as far as the cells and the separator show it."""
        marks = decimal_marks(cell for row in self.rows for cell in row.cells)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        commas = any("," in cell and is_number(cell) for row in self.rows for cell in row.cells)
        if self.separator == ";":
            return "," if commas else None
        return None if commas else "."


def read_table(
    path: Path,
    is_header: HeaderTest,
    expected: str,
    *,
    encoding: str | None = None,
    untitled: TitleGuess | None = None,
) -> Table:
    """Read a table in any usual separator and encoding, skipping what is above its header.

    Parameters
    ----------
    path
        The file, which messages name.
    is_header
        Given a line's cells, tells whether they are the titles.
    expected
        Describes those titles, for the message if there are none.
    encoding
        The code page of a file that is not Unicode, such as ``cp1251``.
    untitled
        Recognises the first row of a table that has no header, and returns its titles; otherwise
        None.

    Raises
    ------
    CotsideError
        If no header is found, or a row is wider than the header.
    """
    check_size(path)
    _, separator, rows = split_at_header(
        path, is_header, expected, encoding=encoding, untitled=untitled
    )
    return build_table(path, rows, separator)


def split_at_header(
    path: Path,
    is_header: HeaderTest,
    expected: str,
    *,
    encoding: str | None = None,
    untitled: TitleGuess | None = None,
) -> tuple[list[str], str, Iterator[Row]]:
    """The lines above the header, the separator, and the rows from the header on, read lazily.

    Parameters
    ----------
    path
        The file, which messages name.
    is_header
        Given a line's cells, tells whether they are the titles.
    expected
        Describes those titles, for the message if there are none.
    encoding
        The code page of a file that is not Unicode, such as ``cp1251``.
    untitled
        Recognises the first row of a table that has no header, and returns its titles; otherwise
        None.
    """
    lines = read_lines(path, encoding=encoding)
    above = list(islice(lines, MAX_LINES_ABOVE_HEADER))

    def candidates() -> Iterator[tuple[int, str, Row]]:
        for index, line in enumerate(above):
            for separator in _separators_for(line):
                yield from (
                    (index, separator, r) for r in split_rows(path, [line], separator, index)
                )

    def rows_from(index: int, separator: str) -> Iterator[Row]:
        return split_rows(path, chain(above[index:], lines), separator, index)

    if headers := [each for each in candidates() if is_header(each[2].cells)]:
        index, separator = _true_header(path, above, headers)
        return above[:index], separator, rows_from(index, separator)
    for index, separator, row in candidates():
        if untitled and (titles := untitled(row.cells)):
            return above[:index], separator, chain([Row(0, titles)], rows_from(index, separator))
    if not "".join(above).strip():
        raise CotsideError(f"{path} is empty. Export or save it again.")
    raise missing_header(path, expected)


def _true_header(
    path: Path, lines: Sequence[str], headers: Sequence[tuple[int, str, Row]]
) -> tuple[int, str]:
    """A title such as `Seizure start and end times` has the words of a header too.

    So a line that is split at spaces comes last, and a header gives way to a different one that
    follows before any value.
    """
    separated = [each for each in headers if each[1] != " " and len(each[2].cells) > 1]
    (index, separator, row), *later = separated or headers
    for other in later:
        between = split_rows(path, lines[index + 1 : other[0] + 1], separator, index + 1)
        if other[2].cells == row.cells or any(has_values(each.cells) for each in between):
            break
        if other[0] > index:
            index, separator, row = other
    return index, separator


def missing_header(path: Path, expected: str) -> CotsideError:
    """Make the error for a table whose header was not found.

    Parameters
    ----------
    path
        The file, which messages name.
    expected
        Describes those titles, for the message if there are none.
    """
    return CotsideError(f"{path}: found no header row with {expected}. Add one above the data.")


def _separators_for(line: str) -> list[str]:
    """The likeliest first. Spaces separate only where nothing else could."""
    present = sorted((s for s in SEPARATORS[:-1] if s in line), key=line.count, reverse=True)
    return present or [",", " "]


def build_table(path: Path, rows: Iterable[Row], separator: str) -> Table:
    """Make a `Table`, taking its units from the titles or from a row of units.

    Parameters
    ----------
    path
        The file, which messages name.
    rows
        The header, and then the rows below it.
    separator
        The character between cells.
    """
    header, *below = rows
    titles = header.cells
    body = list(data_rows(path, titles, below))
    units = stated_units(titles, body.pop(0) if body and is_units_row(body[0].cells) else None)
    return Table(path=path, titles=titles, rows=body, units=units, separator=separator)
