"""The formats of research amplifiers and programs that need little beyond MNE's reading."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from cotside_edge.core.signals import Annotation, ChannelKind, Floats
from cotside_edge.recordings.companions import with_ending
from cotside_edge.recordings.store import BadSpan, Contents, Cut, StoredSignal, kind_of_type
from cotside_edge.recordings.timeline import cuts_between
from cotside_edge.recordings.units import UV_PER_UNIT, voltage_unit
from cotside_edge.text.times import DAY_S
from cotside_host.readers.source import Source, against, aligned, staged

# Of GDF's table of event codes.
_GDF_NEW_SEGMENT, _GDF_REJECTED = "32766", "1023"
_NEDF_BLOCK = 5
_ANT_DAY_OF_1970 = 25569


def read_ant(source: Source) -> Contents:
    """Through antio alone: MNE's reader crashes the process if the file describes no patient."""
    import antio
    from antio.parser import read_triggers

    with source.path.open("rb") as file:
        tag, size = file.read(4), file.read(8)
    if int.from_bytes(size[:4] if tag == b"RIFF" else size, "little") > source.path.stat().st_size:
        raise source.refuse("it is cut short", "Copy it again.")
    files: dict[str, Path | str] = {"a.cnt": source.path}
    for ending in (".evt", ".trg"):
        if found := with_ending(source.path, ending):
            files[f"a{ending}"] = found
    if len(files) == 1:
        source.misses(".evt", "any events that are not in the .cnt itself are lost")
    if segments := _ant_segments(source):
        # libeep places the events by it, and trusts every line, so it gets a tidy copy.
        lines = [f"{day!r} {fraction_s!r} {count}\n" for day, fraction_s, count in segments]
        files["a.seg"] = f"NumberSegments={len(segments) + 1}\n{''.join(lines)}"
    cnt = staged(lambda folder: antio.read_cnt(folder / "a.cnt"), files)
    rate_hz, signals = float(cnt.get_sample_frequency()), []
    source.check_channel_count(cnt.get_channel_count())
    for row in range(cnt.get_channel_count()):
        label, unit, reference, status, kind = cnt.get_channel(row, encoding="latin-1")
        label = source.decode(label.encode("latin-1"))
        signals.append(
            StoredSignal(
                label=label,
                alias=against(label, reference),
                unit=unit,
                rate_hz=rate_hz,
                kind=kind_of_type(kind or ""),
                bad=(status or "").lower() == "bad",
            )
        )

    def read(rows: Sequence[int], start: int, stop: int) -> Floats:
        return np.asarray(cnt.get_samples_as_nparray(start, stop)[list(rows)], float)

    count = cnt.get_sample_count()
    *marks, _, unplugged = read_triggers(cnt)
    notes = [
        Annotation(at / rate_hz, n / rate_hz, text) for at, n, text in zip(*marks, strict=True)
    ]
    for start in unplugged["start"]:
        stop = min((each for each in unplugged["stop"] if each >= start), default=count)
        notes.append(BadSpan(start / rate_hz, (stop - start) / rate_hz, "Amplifier disconnected"))
    began = cnt.get_start_time_and_fraction()
    rows = [0, *accumulate((n for *_, n in segments), initial=count - sum(s[2] for s in segments))]
    if segments and rows[1] < 0:
        raise source.refuse(
            "its .seg lists more samples than it holds", "Check that the files belong together."
        )
    starts_s = [began and began.timestamp()]
    starts_s += [round((day - _ANT_DAY_OF_1970) * DAY_S) + part_s for day, part_s, _ in segments]
    return replace(
        source.contents(signals, count, read),
        annotations=tuple(notes),
        cuts=cuts_between(rows[:-1], starts_s, rate_hz, clock_s=1 / rate_hz),
        start=began and began.replace(tzinfo=None),
    )


def _ant_segments(source: Source) -> list[tuple[float, float, int]]:
    """Of each stretch but the first: its start as a spreadsheet's date and seconds, and length."""
    if not (path := with_ending(source.path, ".seg")):
        return []
    first, *lines = source.text(path).strip().split("\n")
    stated = re.fullmatch(r"NumberSegments *= *(\d{1,9})\s*", first)
    rows = [line.split() for line in lines if line.strip()]
    with suppress(ValueError):
        segments = [(float(day), float(part_s), int(count)) for day, part_s, count in rows]
        are_sound = all(0 < day < 1e6 and abs(s) < DAY_S and n >= 0 for day, s, n in segments)
        if stated and int(stated[1]) == len(segments) + 1 and are_sound:
            return segments
    raise source.refuse(
        f"{path.name}, which lists its pauses, is damaged",
        "Copy that file again, or move it away to read the stretches joined.",
    )


def read_gdf(source: Source) -> Contents:
    raw = mne.io.read_raw_gdf(source.path)
    header = raw._raw_extras[0]
    if len(set(header["n_samps"])) > 1:  # MNE resamples each span on its own, which leaves edges.
        raw.load_data()
        source.repairs.append(
            f"Channels of lower rates were resampled to {raw.info['sfreq']:g} Hz."
        )
    contents = source.from_mne(raw, gain=1.0)
    # MNE takes a unit that it does not know for volts.
    factors = np.array(header["units"], float)[:, None]
    units = [{1e-6: "uV", 1e-3: "mV"}.get(factor, "") for factor in factors.ravel().tolist()]
    notes = [note for note in contents.annotations if note.text != _GDF_NEW_SEGMENT]
    return replace(
        contents,
        signals=tuple(replace(s, unit=u) for s, u in zip(contents.signals, units, strict=True)),
        read=lambda rows, start, stop: contents.read(rows, start, stop) / factors[list(rows)],
        cuts=tuple(Cut(n.onset_s) for n in contents.annotations if n.text == _GDF_NEW_SEGMENT),
        annotations=tuple(
            BadSpan(n.onset_s, n.duration_s, n.text) if n.text == _GDF_REJECTED else n
            for n in notes
        ),
    )


def read_eximia(source: Source) -> Contents:
    source.repairs.append("eXimia stores no names or rate; those of its one cap were taken.")
    return source.from_mne(mne.io.read_raw_eximia(source.path), gain=1.0)  # Already microvolts.


def read_nedf(source: Source) -> Contents:
    return aligned(source.from_mne(mne.io.read_raw_nedf(source.path)), _NEDF_BLOCK)


def read_besa(source: Source) -> Contents:
    name = f"a{source.path.suffix.lower()}"
    files: dict[str, Path | str] = {name: source.text(source.path)}
    table = with_ending(source.path, ".elp")
    entries = [line.split() for line in source.text(table).split("\n") if line] if table else []
    kinds = {
        words[1]: kind_of_type(words[0]) or ChannelKind.OTHER for words in entries if len(words) > 3
    }
    if name == "a.avr" and "Nchan=" not in str(files[name]).partition("\n")[0]:
        source.needs(table, ".elp", "channel names")
        files["a.elp"] = "".join(f"EEG {words[len(words) > 3]} 0 0\n" for words in entries)
    average = staged(lambda folder: mne.read_evoked_besa(folder / name), files)
    if average.times[0] >= 0:  # An export of continuous EEG has the same form.
        average = mne.io.RawArray(average.data, average.info)
    contents = source.from_mne(average)
    signals = tuple(replace(each, kind=kinds.get(each.label)) for each in contents.signals)
    return replace(contents, signals=signals)


def read_bci2000(source: Source) -> Contents:
    """MNE gives the stored counts, without the names, gains and offsets in the header."""
    with source.path.open("rb") as file:
        first = file.readline(1000)
        header_bytes = int(re.findall(rb"HeaderLen=\s*(\d{1,8})", first)[0])
        header = source.decode(file.read(max(0, header_bytes - len(first))))

    def listed(name: str) -> list[str]:
        found = re.search(rf" {name}= *(\d+) (.*)", header)
        return found[2].split("//")[0].split()[: int(found[1])] if found else []

    contents = source.from_mne(mne.io.read_raw_bci2k(source.path, preload=True), gain=1.0)
    signals = list(contents.signals)
    width = sum(each.kind is not ChannelKind.TRIGGER for each in signals)
    gains, offsets = np.ones((len(signals), 1)), np.zeros((len(signals), 1))
    sample_bytes = 4 if re.search(rb"DataFormat=\s*\w+32", first) else 2
    state_bytes = int(re.findall(rb"StatevectorLen=\s*(\d+)", first)[0])
    source.whole_samples(source.path, width * sample_bytes + state_bytes, None, header_bytes)
    stated = listed("SourceChGain")
    for row, text in enumerate(stated[:width]):
        number, unit = re.sub(r"(?<=[\d.])([a-zµ]*V)$", r" \1", text).partition(" ")[::2]
        gains[row] = float(number) * UV_PER_UNIT[voltage_unit(unit) or "uV"]
    for row, text in enumerate(listed("SourceChOffset")[:width]):
        offsets[row] = float(text)
    names = listed("ChannelNames")
    for row in range(width):
        label = unquote(names[row]) if row < len(names) else str(row + 1)
        signals[row] = replace(signals[row], label=label, unit="uV" if row < len(stated) else "")
    return replace(
        contents,
        signals=tuple(signals),
        read=lambda rows, a, b: (
            (contents.read(rows, a, b) - offsets[list(rows)]) * gains[list(rows)]
        ),
    )
