"""What BIDS keeps beside a recording of any format: channel types, bad marks and epochs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from pathlib import Path

from cotside_edge.core.signals import Annotation, StoredEpoch
from cotside_edge.electrodes import describe_channels
from cotside_edge.errors import CotsideError
from cotside_edge.recordings.companions import beside, names_in
from cotside_edge.recordings.limits import MAX_DURATION_S
from cotside_edge.recordings.store import Contents, StoredSignal, kind_of_type, named
from cotside_edge.recordings.timeline import BOUNDARY, ON_CHANNEL, as_epochs, is_time_mark
from cotside_edge.recordings.units import voltage_unit
from cotside_edge.text import column_key, read_json, read_table

_CHANNELS, _EVENTS, _DESCRIPTION = "channels.tsv", "events.tsv", "eeg.json"
_DATA_SUFFIX = re.compile(r"_(i?eeg|meg|raw)$", re.IGNORECASE)
# From eeg/ up through the session and the subject to the data set.
_LEVELS_ABOVE = 3
_MOST_ENTITIES = 8


def sidecars_of(path: Path) -> dict[str, Path]:
    """The nearest file of each sort that applies to a recording, by BIDS's rule of inheritance."""
    if not path.name:
        return {}
    stem = _DATA_SUFFIX.sub("", Path(path.name.removesuffix(".gz")).stem)
    folders = [path.parent]
    prefixes = [f"{stem}_"]
    if stem.lower().startswith("sub-"):
        prefixes += _wider_prefixes(stem)
        above = list(path.absolute().parents[: _LEVELS_ABOVE + 1])
        tops = [n for n, each in enumerate(above) if "dataset_description.json" in names_in(each)]
        folders += above[1 : tops[0] + 1] if tops else []
    found = {}
    for sort in (_CHANNELS, _EVENTS, _DESCRIPTION):
        names = [prefix + sort for prefix in prefixes]
        nearest = (beside(folder / path.name, *names) for folder in folders)
        if sidecar := next(filter(None, nearest), None):
            found[sort] = sidecar
    return found


@lru_cache(maxsize=4)
def _wider_prefixes(stem: str) -> list[str]:
    """A sidecar applies if its name has some of the recording's entities, and no others."""
    entities = stem.split("_")[:_MOST_ENTITIES]
    sizes = range(len(entities), -1, -1)
    return ["".join(f"{e}_" for e in some) for n in sizes for some in combinations(entities, n)]


def with_sidecars(contents: Contents) -> Contents:
    """Add what a recording's sidecars say. One that cannot be read is named, and left out."""
    readers = {_CHANNELS: _with_channels, _EVENTS: _with_marks, _DESCRIPTION: _with_description}
    for sort, path in sidecars_of(contents.path).items() if contents.pieces else ():
        try:
            contents = readers[sort](contents, path)
        except (CotsideError, OSError) as error:
            if sort != _EVENTS or _mentions_bad(path):
                repair = f"{path.name} was left out, with any bad marks and types in it: {error}"
                contents = replace(contents, repairs=(*contents.repairs, repair))
    return contents


def _mentions_bad(path: Path) -> bool:
    """A table of events may as well be somebody's seizure labels, which have their own reader."""
    try:
        return b"bad" in path.read_bytes().lower()
    except OSError:
        return True


def _with_channels(contents: Contents, path: Path) -> Contents:
    table = read_table(path, lambda cells: "name" in map(column_key, cells), "a column 'name'")
    columns = [table.column(key) for key in ("name", "type", "status", "units")]
    entries = [["" if c is None else row.cells[c].strip() for c in columns] for row in table.rows]
    rows = _rows_named(contents.signals, [entry[0] for entry in entries])
    signals, unmatched, other_units = list(contents.signals), [], []
    for row, (name, kind, status, unit) in zip(rows, entries, strict=True):
        if row is None:
            unmatched.append(name)
            continue
        signal = signals[row]
        units = {voltage_unit(unit), voltage_unit(signal.unit)}
        # MNE holds volts, and its BIDS writer says so whatever the file has.
        if None not in units and len(units) > 1 and "V" not in units:
            other_units.append(name)
        signals[row] = replace(
            signal,
            kind=kind_of_type(kind) or signal.kind,
            bad=signal.bad or status.lower() == "bad",
            unit=signal.unit or (unit if voltage_unit(unit) else ""),
        )
    repairs = []
    if unmatched:
        repairs.append(
            f"{path.name} lists {named(unmatched)}, which the recording does not have; what it "
            "says of them was not applied."
        )
    if odd := {e[0]: e[2] for e in entries if e[2].lower() not in ("good", "bad", "n/a", "")}:
        repairs.append(
            f"{path.name} gives {named(list(odd))} the status {named(sorted({*odd.values()}))}, "
            "which was taken as good. Write 'bad' to leave a channel out."
        )
    if other_units:
        repairs.append(
            f"{path.name} gives {named(other_units)} another unit than the recording does, whose "
            "own is used. If that is wrong, give --unit."
        )
    return replace(contents, signals=tuple(signals), repairs=(*contents.repairs, *repairs))


def _rows_named(signals: Sequence[StoredSignal], names: Sequence[str]) -> Iterator[int | None]:
    """By label, or else by meaning: the table may say `T8` for `EEG T4-REF`."""
    labels = [signal.label for signal in signals]
    by_label = {label.casefold(): row for row, label in reversed(list(enumerate(labels)))}
    by_name = {each.name: row for row, each in enumerate(describe_channels(labels, 0.0))}
    for name, channel in zip(names, describe_channels(names, 0.0), strict=True):
        is_repeat = channel.name.endswith(")") and channel.name in by_name
        by_meaning = by_name.get(channel.name)
        yield by_meaning if is_repeat else by_label.get(name.casefold(), by_meaning)


def _with_marks(contents: Contents, path: Path) -> Contents:
    """A converter moves MNE's bad spans and joins from the recording to the table of events."""
    table = read_table(path, lambda cells: "onset" in map(column_key, cells), "a column 'onset'")
    onset, duration = table.column("onset"), table.column("duration")
    # MNE-BIDS writes an event's name under `trial_type`, and EEGLAB under `value`.
    kinds = [c for c in map(table.column, ("trialtype", "value", "eventtype")) if c is not None]
    if onset is None or duration is None:
        return contents
    known = {(round(note.onset_s, 2), note.text) for note in contents.annotations}
    marks, channel = [], table.column("channel", "chname", "chnames")
    for row in table.rows:
        if text := next(filter(is_time_mark, (row.cells[kind] for kind in kinds)), None):
            onset_s, duration_s = (
                table.number(row, onset, required=True),
                table.number(row, duration),
            )
            # Converters give a boundary's duration in samples as often as in seconds.
            is_span = 0 < duration_s < MAX_DURATION_S and not text.lower().endswith(BOUNDARY)
            if abs(onset_s) < MAX_DURATION_S and (round(onset_s, 2), text) not in known:
                listed = row.cells[channel] if channel is not None and is_span else "n/a"
                names = [each.strip() for each in listed.split(",") if each not in ("", "n/a")]
                marks += [
                    Annotation(onset_s, duration_s if is_span else 0.0, text + suffix)
                    for suffix in [ON_CHANNEL + name for name in names] or [""]
                ]
    return replace(contents, annotations=(*contents.annotations, *marks))


def _with_description(contents: Contents, path: Path) -> Contents:
    description = read_json(path)
    kind, length_s = description.get("RecordingType"), description.get("EpochLength")
    rate_hz, stated_hz = contents.signals[0].rate_hz, description.get("SamplingFrequency")
    repairs = list(contents.repairs)
    if isinstance(stated_hz, int | float) and not any(
        abs(signal.rate_hz - stated_hz) < 1e-3 * signal.rate_hz for signal in contents.signals
    ):
        repairs.append(f"{path.name} gives {stated_hz:g} Hz; the file's own rate is used.")
    is_whole = len(contents.pieces) == 1 and not (contents.cuts or contents.epochs)
    if kind == "epoched" and is_whole and isinstance(length_s, int | float) and length_s >= 0.01:
        length_s = min(length_s, contents.pieces[0].duration_s)
        length, count = max(1, round(length_s * rate_hz)), contents.pieces[0].duration_s * rate_hz
        if round(count) % length == 0:
            firsts = range(0, round(count), length)
            epochs = [StoredEpoch(first / rate_hz, length / rate_hz) for first in firsts]
            return as_epochs(replace(contents, repairs=tuple(repairs)), epochs)
    shows_joins = not is_whole or any(is_time_mark(note.text) for note in contents.annotations)
    if kind in ("epoched", "discontinuous") and not shows_joins:
        repairs.append(f"{path.name} calls the recording {kind}, but nothing shows the joins.")
    return replace(contents, repairs=tuple(repairs))
