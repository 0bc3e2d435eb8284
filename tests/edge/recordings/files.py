"""Writes EDF files field by field, so that a test can spoil any one of them."""

from dataclasses import dataclass

import numpy as np

from cotside_edge.recordings import open_recording


@dataclass
class Signal:
    label: str | bytes
    digital: np.ndarray  # [record, sample]
    unit: str | bytes = "uV"
    physical: tuple = (-3276.8, 3276.7)
    limits: tuple = (-32768, 32767)


def noise_signals(labels=("C3", "C4"), *, records=6, per_record=100, **fields):
    """Noise of 100 µV, stored in steps of 0.1 µV."""
    noise = np.random.default_rng(0).normal(0, 1000, (len(labels), records, per_record))
    return [Signal(name, d.astype(int), **fields) for name, d in zip(labels, noise, strict=True)]


def microvolts(signals):
    return np.array([signal.digital.ravel() for signal in signals]) / 10


def _field(value, width):
    return (value if isinstance(value, bytes) else str(value).encode()).ljust(width)


def write_edf(path, signals, *, lists=None, bdf=False, **header):
    """`lists` holds the bytes of each record's annotation signal."""
    width = 3 if bdf else 2
    rows = [(s.label, s.unit, *s.physical, *s.limits, s.digital.shape[1]) for s in signals]
    data = [s.digital.astype("<i4")[..., None].view(np.uint8)[..., :width] for s in signals]
    data = [each.reshape(len(each), -1) for each in data]
    if lists:
        size = max(map(len, lists)) // width + 2
        rows.append((f"{'B' if bdf else 'E'}DF Annotations", "", -1, 1, -32768, 32767, size))
        data.append(np.array([list(raw.ljust(size * width, b"\0")) for raw in lists], np.uint8))
    fields = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": ("X X X X", 80),
        "recording": ("", 80),
        "date": ("17.03.21", 8),
        "time": ("10.20.30", 8),
        "size": (256 * (len(rows) + 1), 8),
        "reserved": ("EDF+C" if lists else "", 44),
        "records": (len(data[0]), 8),
        "record_s": (1, 8),
        "count": (len(rows), 4),
    }
    assert set(header) <= set(fields)
    raw = b"".join(_field(header.get(name, value), n) for name, (value, n) in fields.items())
    columns = list(zip(*rows, strict=True))
    blank = [""] * len(rows)
    ordered = [columns[0], blank, *columns[1:6], blank, columns[6], blank]
    for column, n in zip(ordered, (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True):
        raw += b"".join(_field(value, n) for value in column)
    path.write_bytes(raw + np.hstack(data).tobytes())
    return path


def stamps(onsets_s):
    return [f"+{onset}\x14\x14\0".encode() for onset in onsets_s]


def samples_of(recording, **span):
    """Every sample at its own place, with NaN in the gaps."""
    info = recording.info
    samples = np.full((len(info.channels), info.sample_count), np.nan)
    for block in recording.blocks(**span):
        samples[:, block.first_sample : block.end_sample] = block.samples_uv
    return samples


def read(path, **options):
    recording = open_recording(path, **options)
    return recording.info, samples_of(recording)
