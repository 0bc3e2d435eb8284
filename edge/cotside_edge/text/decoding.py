"""The one place where the bytes of a text file become text."""

import codecs
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from cotside_edge.errors import CotsideError

MAX_TEXT_BYTES = 64 << 20
MAX_LINE_CHARACTERS = 1 << 20

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}
_OPENING_BYTES = 4096
_STRAY_BYTES = "cotside-stray-bytes"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_western)


def read_text(path: Path, *, encoding: str | None = None, strict: bool = False) -> str:
    """Read a text file, whichever editor or spreadsheet saved it.

    Unicode is recognised. Other bytes are read in `encoding`, or else as Western Windows text,
    which leaves numbers and ASCII names right in any code page. Where other letters matter, use
    `strict`.

    Parameters
    ----------
    path
        The file.
    encoding
        The code page of a file that is not Unicode, such as ``cp1251``.
    strict
        Whether to refuse bytes that are not Unicode when no `encoding` is given.

    Returns
    -------
    str
        The text without its byte-order mark, and with every line ending in ``\\n``.

    Raises
    ------
    CotsideError
        If the file is too large, or is not text.
    """
    check_size(path)
    return "".join(read_lines(path, encoding=encoding, strict=strict))


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON object, in any encoding that `read_text` knows.

    Parameters
    ----------
    path
        The file.

    Raises
    ------
    CotsideError
        If the file holds anything else.
    """
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise CotsideError(f"{path} is not valid JSON ({error}). Correct it.") from None
    if not isinstance(content, dict):
        raise CotsideError(f"{path} holds no JSON object. Check that it is the right file.")
    return content


def check_size(path: Path) -> None:
    """Refuse a file that is too large to be read whole.

    Parameters
    ----------
    path
        The file.
    """
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise CotsideError(
            f"{path} has {size:,} bytes, and the limit for such a file is {MAX_TEXT_BYTES:,}. "
            "Check that it is the right file."
        )


def read_lines(path: Path, *, encoding: str | None = None, strict: bool = False) -> Iterator[str]:
    """The lines of `read_text`, one at a time, for a file of any size.

    Parameters
    ----------
    path
        The file.
    encoding
        The code page of a file that is not Unicode, such as ``cp1251``.
    strict
        Whether to refuse bytes that are not Unicode when no `encoding` is given.
    """
    codec = _find_codec(path, encoding)
    errors = "replace" if codec != "utf-8" else "surrogateescape" if strict else _STRAY_BYTES
    with path.open(encoding=codec, errors=errors) as file:
        for number, line in enumerate(_lines_of(path, file), start=1):
            if len(line) == MAX_LINE_CHARACTERS:
                raise CotsideError(
                    f"{path}, line {number}: over {MAX_LINE_CHARACTERS:,} characters long. "
                    "Check that it is the right file."
                )
            if strict and any("\udc80" <= character <= "\udcff" for character in line):
                raise CotsideError(
                    f"{path}, line {number}: the text is in a legacy code page, and the file "
                    "does not say which. Save it with the encoding UTF-8."
                )
            # Marks also turn up inside joined files; old tools pad with zeros or Ctrl-Z.
            yield line.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")


def _lines_of(path: Path, file: TextIO) -> Iterator[str]:
    try:
        yield from iter(partial(file.readline, MAX_LINE_CHARACTERS), "")
    except UnicodeError:
        raise CotsideError(f"{path} is not text in {file.encoding}. Check --encoding.") from None


def unicode_form(path: Path) -> str | None:
    """The form of Unicode that a file shows itself to be in, by a mark or by its zero bytes.

    Parameters
    ----------
    path
        The file.
    """
    with path.open("rb") as file:
        opening = file.read(_OPENING_BYTES)
    for mark, codec in _MARKS:
        if opening.startswith(mark):
            return codec
    for magic, kind in _NOT_TEXT.items():
        if opening.startswith(magic):
            raise CotsideError(f"{path} is {kind}, not text. Save it as plain text or CSV.")
    even_zeros, odd_zeros = opening[::2].count(0), opening[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(opening) / 3:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if sum(0 < byte < 8 for byte in opening) > len(opening) / 100:
        raise CotsideError(f"{path} holds binary data, not text. Check that it is the right file.")
    return None


def _find_codec(path: Path, encoding: str | None) -> str:
    try:
        b"a".decode(encoding or "utf-8", errors="replace")
        given = codecs.lookup(encoding or "utf-8").name
    except (LookupError, ValueError):
        raise CotsideError(
            f"{path}: {encoding!r} is not a known encoding. Give one such as cp1251 or shift_jis."
        ) from None
    return unicode_form(path) or given
