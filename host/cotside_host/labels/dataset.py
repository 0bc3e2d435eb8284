"""Pairs the recordings of a folder with their labels."""

import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.text import column_key, read_table
from cotside_host.labels.helsinki import find_helsinki_files, read_helsinki_marks
from cotside_host.labels.records import LabelledRecord, SeizureSpan


def load_dataset(folder: str | os.PathLike[str]) -> list[LabelledRecord]:
    """The labelled recordings of a folder in the Helsinki layout, in the order of the babies."""
    folder = Path(folder)
    if not folder.is_dir():
        raise CotsideError(f"{folder} is not a folder. Give the folder that holds the recordings.")
    marks = read_helsinki_marks(find_helsinki_files(folder))
    spans = _read_spans(folder / "seizure_channels.tsv")
    records = []
    for path in folder.iterdir():
        found = re.fullmatch(r"eeg0*(\d+)\.[eb]df", path.name, re.IGNORECASE)
        if found and (experts := marks.get(found[1])):
            table = np.full((len(experts), max(map(len, experts.values()))), np.nan)
            for row, column in enumerate(experts.values()):
                table[row, : len(column)] = column
            records.append(
                LabelledRecord(
                    baby=found[1],
                    path=path,
                    experts=tuple(experts),
                    marks=table,
                    spans=tuple(spans.get(found[1], ())),
                )
            )
    if not records:
        raise CotsideError(
            f"{folder} holds no labelled recording. It needs eegN.edf files beside "
            "annotations_2017_A.csv or annotations_2017.mat."
        )
    return sorted(records, key=lambda record: int(record.baby))


def _read_spans(path: Path) -> dict[str, list[SeizureSpan]]:
    spans = defaultdict(list)
    if path.exists():
        keys = ["baby", "onset", "duration", "channels"]
        table = read_table(path, lambda c: list(map(column_key, c)) == keys, ", ".join(keys))
        for row in table.rows:
            names = tuple(describe_channels([c], 0)[0].name for c in row.cells[3].split(","))
            spans[row.cells[0]].append(
                SeizureSpan(table.number(row, 1), table.number(row, 2), names)
            )
    return spans
