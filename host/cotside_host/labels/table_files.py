"""The files that hold a table of times: text, workbooks, and two public corpora's own forms."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from itertools import dropwhile, islice
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text import Row, Table, read_table, read_text
from cotside_edge.text.decoding import check_size
from cotside_edge.text.numbers import is_number
from cotside_edge.text.table import HeaderTest, build_table, missing_header
from cotside_host.labels.columns import is_header

TABLE_ENDINGS = (".tsv", ".csv", ".txt", ".xlsx")
# The Temple University corpus has the same seizures in each; these are in order of preference.
TEMPLE_ENDINGS = (".csv_bi", ".tse_bi", ".tse")
SUMMARY_ENDING = "-summary.txt"

_EXPECTED = "a start or onset, and an end or duration"
_MOST_SHEET_ROWS = 200_000
_MOST_SHEET_COLUMNS = 256
_SUMMARY_LINE = re.compile(
    r"(file name|number of seizures in file|seizure(?: +\d+)? +(start|end) time) *: *(.*)", re.I
)


class NoTableOfTimes(CotsideError):
    """The file is something else, as far as can be told."""


def read_table_file(path: Path, chosen: Mapping[str, str], encoding: str | None) -> Table:
    """`chosen` has the titles that the user gave, by their role."""
    name, has_header = path.name.lower(), False

    def is_its_header(cells: Sequence[str]) -> bool:
        nonlocal has_header
        found = is_header(cells, chosen)
        has_header |= found and not name.endswith(".txt")  # Prose has such words too.
        return found

    if name.endswith(SUMMARY_ENDING) and (table := _read_summary(path)):
        return table
    untitled = _temple_titles if name.endswith(TEMPLE_ENDINGS[1:]) else None
    try:
        if name.endswith(".xlsx"):
            return _read_workbook(path, is_its_header)
        return read_table(path, is_its_header, _EXPECTED, encoding=encoding, untitled=untitled)
    except CotsideError as error:
        raise (CotsideError if has_header else NoTableOfTimes)(str(error)) from None


def _temple_titles(cells: Sequence[str]) -> list[str] | None:
    if list(map(is_number, cells)) in ([True, True, False], [True, True, False, True]):
        return ["start", "stop", "label", "probability"]
    return None


def _read_summary(path: Path) -> Table | None:
    """CHB-MIT's: for each file its name, its number of seizures, and their starts and ends."""
    rows: list[Row] = []
    name, missing = "", 0
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        if not (found := _SUMMARY_LINE.fullmatch(line.strip())):
            continue
        edge, value = (found[2] or "").lower(), found[3].removesuffix("seconds").strip()
        if edge == "start":
            rows.append(Row(number, [name, value, ""]))
            missing -= 1
        elif edge and rows and rows[-1].cells[1] and not rows[-1].cells[2]:
            rows[-1].cells[2] = value
        elif edge or missing:
            raise _wrong_count(path, name)
        elif found[1].lower() == "file name":
            name = value
        elif value == "0":
            rows.append(Row(number, [name, "", ""]))
        else:
            missing = int(value) if value.isdecimal() and len(value) < 9 else -1
    if missing:
        raise _wrong_count(path, name)
    header = Row(0, ["File Name", "Seizure Start Time", "Seizure End Time"])
    return build_table(path, [header, *rows], "\t") if rows else None


def _wrong_count(path: Path, name: str) -> CotsideError:
    return CotsideError(
        f"{path}: the starts and ends under {name[:60]!r} do not match its number of seizures. "
        "Correct them."
    )


def _read_workbook(path: Path, is_its_header: HeaderTest) -> Table:
    """The one sheet that has such a table."""
    check_size(path)
    tables = {
        title: rows
        for title, sheet in _sheets(path)
        if (rows := list(dropwhile(lambda row: not is_its_header(row.cells), sheet)))
    }
    if not tables:
        raise missing_header(path, _EXPECTED)
    if len(tables) > 1:
        raise CotsideError(f"{path} has times on the sheets {', '.join(tables)}. Keep one sheet.")
    return build_table(path, tables.popitem()[1], "\t")


def _sheets(path: Path) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            sheets = []
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                values = sheet.iter_rows(values_only=True, max_col=_MOST_SHEET_COLUMNS)
                rows = [
                    Row(line, list(map(_cell_text, cells)))
                    for line, cells in enumerate(islice(values, _MOST_SHEET_ROWS + 1), start=1)
                    if any(cell is not None for cell in cells)
                ]
                if rows and rows[-1].line > _MOST_SHEET_ROWS:
                    raise ValueError(f"a sheet has over {_MOST_SHEET_ROWS:,} rows")
                sheets += [(sheet.title, rows)] * (sheet.sheet_state == "visible")
    except Exception as error:  # openpyxl has no one exception for a damaged file.
        raise CotsideError(f"{path} cannot be read ({error}). Save it again, or as CSV.") from None
    return iter(sheets)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime | time | timedelta):
        return str(value)
    if isinstance(value, float):
        # Trailing digits keep 1.234 from looking like a thousand and more.
        return str(int(value)) if value.is_integer() else f"{value:.9f}"
    return "" if value is None else str(value).strip()
