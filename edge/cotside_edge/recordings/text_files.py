"""Finds the reader for a recording that is text."""

from dataclasses import replace
from pathlib import Path

from cotside_edge.recordings.cyton_card import is_card_file, read_card_file
from cotside_edge.recordings.openbci import is_openbci, read_openbci
from cotside_edge.recordings.store import Contents, ReadOptions
from cotside_edge.recordings.text_export import read_text_export
from cotside_edge.text.decoding import unicode_form
from cotside_edge.text.numeric import open_numeric_table


def read_text_file(path: Path, options: ReadOptions) -> Contents:
    if is_card_file(path):
        contents, own_encoding = read_card_file(path, options), "ASCII"
    else:
        table = open_numeric_table(path, encoding=options.encoding)
        contents = (read_openbci if is_openbci(table) else read_text_export)(table, options)
        own_encoding = (unicode_form(path) or "").upper()
    if not (options.encoding and own_encoding):
        return contents
    note = f"--encoding does not apply, since the file shows that it is in {own_encoding}."
    return replace(contents, repairs=(*contents.repairs, note))
