"""Tells the user how the labels were understood, and what was left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.atomic import PRIVATE_FILE
from cotside_edge.core.tsv import Cell, printable, write_table
from cotside_edge.recordings.passed_over import name_within, some_of, write_passed_over
from cotside_host.labels.records import LabelledRecord
from cotside_host.labels.wording import SEIZURE, Sense

UNDERSTOOD_FILE = "labels_understood.tsv"
_VERSION = 1
_HEADINGS = {
    "taken for seizures: {}.": (Sense.SEIZURE,),
    "not taken for seizures: {}.": (Sense.OTHER, Sense.UNRELATED),
    "doubtful, so their time is unknown: {}.": (Sense.DOUBTFUL,),
    "unclear, so their time is unknown: {}. Say what each means with --seizure-word TEXT or "
    "--not-seizure-word TEXT.": (Sense.UNCLEAR,),
}


@dataclass(frozen=True)
class Source:
    """The files that a recording's labels come from, and how often they have each wording."""

    paths: Sequence[Path]
    wordings: Counter[tuple[str, Sense]] = field(default_factory=Counter)


def texts_with(sources: Iterable[Source], *senses: Sense) -> set[str]:
    return {text for each in sources for text, sense in each.wordings if sense in senses} - {""}


def describe_wordings(sources: Mapping[str, Source]) -> Iterator[str]:
    """A line for each way in which texts were understood."""
    for heading, senses in _HEADINGS.items():
        if texts := texts_with(sources.values(), *senses):
            yield heading.format(some_of(texts))


def describe_tables(root: Path, descriptions: Mapping[Path, str]) -> Iterator[str]:
    """A line for each way in which columns were understood."""
    names = defaultdict(list)
    for path, description in descriptions.items():
        names[description].append(name_within(root, path))
    return (f"in {some_of(each, width=200)}, {text}." for text, each in names.items())


class Dataset(list[LabelledRecord]):
    """The list of labelled recordings that `load_dataset` gives, with how it came about.

    Parameters
    ----------
    records
        The recordings.
    root
        The folder that was searched.
    sources
        Where each recording's labels come from, by its name.
    passed_over
        The reason for each file that was not used.
    """

    def __init__(
        self,
        records: Iterable[LabelledRecord],
        root: Path,
        sources: Mapping[str, Source],
        passed_over: Mapping[Path, str],
    ) -> None:
        super().__init__(records)
        self._root, self._sources, self.passed_over = root, sources, passed_over

    def describe(self) -> str:
        """Give each recording's seizures, and how each of its labels was understood, as text."""
        return "\n".join(printable(line) for record in self for line in self._lines(record))

    def write_tables(self, out: Path) -> None:
        """Write ``labels_understood.tsv``, and ``passed_over.tsv`` if any file was.

        Parameters
        ----------
        out
            The folder for them.
        """
        out.mkdir(parents=True, exist_ok=True)
        columns = ("recording", "source", "wording", "understood_as", "count", "version")
        rows = (row for record in self for row in self._rows(record))
        write_table(out / UNDERSTOOD_FILE, columns, rows, mode=PRIVATE_FILE)
        write_passed_over(out, self._root, self.passed_over)

    def _source_of(self, record: LabelledRecord) -> tuple[str | None, list[tuple[str, str, int]]]:
        if (source := self._sources.get(record.name)) is None:
            return None, []
        counts = [(text, sense.value, count) for (text, sense), count in source.wordings.items()]
        return ", ".join(name_within(self._root, each) for each in source.paths), sorted(counts)

    def _rows(self, record: LabelledRecord) -> Iterator[list[Cell]]:
        path, counts = self._source_of(record)
        for text, sense, count in counts:
            yield [record.name, path, text, sense, count, _VERSION]
        if not counts:
            yield [record.name, path, None, None, None, _VERSION]

    def _lines(self, record: LabelledRecord) -> Iterator[str]:
        path, counts = self._source_of(record)
        origin = f"labels from {path}" if path else "no label names it"
        yield f"{record.name} (baby {record.baby}): {origin}"
        if not record.marks.size:
            yield "  nothing is labelled; `cotside info` shows whether it can be read"
            return
        for expert, marks in zip(record.experts, record.marks, strict=True):
            whose = f"{expert}: " if len(record.experts) > 1 else ""
            seizures, unknown = _stretches(marks == SEIZURE), _stretches(np.isnan(marks))
            yield f"  {whose}seizures: {seizures or 'none'}" + f"; unknown: {unknown}" * bool(
                unknown
            )
        for text, sense, count in counts:
            yield f"  {count} x {repr(text) if text else 'a row with no wording'}: {sense}"


def _stretches(flags: NDArray[np.bool_]) -> str:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{start}-{stop} s" for start, stop in edges)
