"""Writes a `Take` with other people's libraries. Each function gives the path to open."""

from datetime import UTC

import edfio
import mne
import numpy as np
from scipy.io import savemat

from tests.host.readers.take import START


def raw_of(take, notes=(), *, uv=None, kinds="eeg"):
    info = mne.create_info(list(take.labels), take.rate_hz, kinds)
    raw = mne.io.RawArray((take.stored if uv is None else uv) / 1e6, info, verbose="error")
    raw.set_meas_date(START.replace(tzinfo=UTC))
    raw.info["bads"] = list(take.bad)
    for note in notes:
        raw.annotations.append(*note)
    return raw


def edf(folder, take, name="a_eeg.edf"):
    signal, file = (edfio.BdfSignal, edfio.Bdf) if "bdf" in name else (edfio.EdfSignal, edfio.Edf)
    signals = [
        signal(x, take.rate_hz, label=label, physical_dimension="uV", physical_range=(-3000, 3000))
        for label, x in zip(take.labels, take.stored, strict=True)
    ]
    notes = [edfio.EdfAnnotation(*each) for each in take.stored_notes + take.boundaries]
    file(signals, annotations=notes).write(folder / name)
    return folder / name


def bdf(folder, take):
    return edf(folder, take, "a_eeg.bdf")


def fif(folder, take, name="a_eeg.fif"):
    skips = [(*cut, "BAD_ACQ_SKIP") for cut in take.cuts]
    raw_of(take, [*take.notes, *skips], uv=take.uv).save(folder / name, verbose="error")
    return folder / name


def fif_gz(folder, take):
    return fif(folder, take, "a_eeg.fif.gz")


def brainvision(folder, take):
    raw_of(take, take.stored_notes).export(folder / "a_eeg.vhdr", verbose="error")
    with (folder / "a_eeg.vmrk").open("a") as file:
        for first, (onset, _) in list(zip(take.firsts, take.stretches, strict=True))[1:]:
            file.write(
                f"\nMk{first}00=New Segment,,{first + 1},1,0,{take.clock(onset):%Y%m%d%H%M%S%f}"
            )
    return folder / "a_eeg.vhdr"


def eeglab(folder, take):
    import eeglabio.raw

    onsets, lengths, texts = zip(*take.stored_notes, *take.boundaries, (0, 0, ""), strict=True)
    notes = [list(texts[:-1]), np.array(onsets[:-1]), np.array(lengths[:-1])]
    path = folder / "a_eeg.set"
    eeglabio.raw.export_set(
        str(path),
        take.stored / 1e6,
        take.rate_hz,
        list(take.labels),
        annotations=notes if notes[0] else None,
    )
    return path


def fieldtrip(folder, take, **fields):
    trial, time = np.empty((2, len(take.stretches)), object)
    for n, (_, part) in enumerate(take.stretches):
        trial[n], time[n] = part, np.arange(part.shape[1]) / take.rate_hz
    spans = [(take.sample(at) + 1, take.sample(at) + x.shape[1]) for at, x in take.stretches]
    data = {"label": np.array(take.labels, object), "trial": trial, "time": time}
    data |= {"fsample": float(take.rate_hz), "sampleinfo": np.array(spans, float), **fields}
    savemat(folder / "a_eeg.mat", {"cleaned": data}, do_compression=True)
    return folder / "a_eeg.mat"


def mff(folder, take, categories=None):
    """The net has 33 inputs, of which the first few get the take's names."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    path = folder / "a_eeg.mff"
    samples, end_s = BinWriter(take.rate_hz), 0
    for onset, part in take.stretches:
        block = np.zeros((33, part.shape[1]), np.float32)
        block[: len(part)] = part
        samples.add_block(block, offset_us=round((onset - end_s) * 1e6))
        end_s = onset + part.shape[1] / take.rate_hz
    writer = Writer(str(path))
    writer.addxml("fileInfo", recordTime=START.replace(tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    events = [
        {"beginTime": take.clock(at).replace(tzinfo=UTC), "duration": round(n * 1e6), "code": text}
        for at, n, text in take.notes
    ]
    if events:
        writer.addxml("eventTrack", name="marks", trackType="EVNT", events=events)
    if categories:
        writer.addxml("categories", categories=categories)
    writer.write()
    about = path / "info1.xml"
    numbers = " ".join(str(take.labels.index(label) + 1) for label in take.bad)
    marks = f'<channels exclusion="badChannels">{numbers}</channels></dataInfo>'
    about.write_text(about.read_text().replace("</dataInfo>", marks))
    return path


def ant(folder, take):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for label in take.labels:
        pyeep.add_channel(channels, label, "ref", "uV")
    file = pyeep.write_cnt(str(folder / "a_eeg.cnt"), take.rate_hz, channels, 0)
    pyeep.add_samples(file, take.stored.T.ravel().tolist(), len(take.labels))
    pyeep.close(file)
    return folder / "a_eeg.cnt"


def mef(folder, take):
    from pymef.mef_session import MefSession

    path = folder / "a_eeg.mefd"
    session = MefSession(str(path), "", read_metadata=False, new_session=True)
    origin_us = round(START.replace(tzinfo=UTC).timestamp() * 1e6)
    about = {
        "sampling_frequency": take.rate_hz,
        "units_conversion_factor": 0.1,
        "units_description": "uV",
        "start_sample": 0,
    }
    clock = {"recording_time_offset": 0, "GMT_offset": 0}
    for row, label in enumerate(take.labels):
        for onset, part in take.stretches:
            start_us = origin_us + round(onset * 1e6)
            span_us = start_us, start_us + round(part.shape[1] / take.rate_hz * 1e6)
            counts = take.counts("<i4", part)[:, row].copy()
            if onset:
                session.append_mef_ts_segment_data(
                    label, 0, "", "", *span_us, take.rate_hz, counts, True
                )
            else:
                session.write_mef_ts_segment_metadata(label, 0, "", "", *span_us, about, clock)
                session.write_mef_ts_segment_data(label, 0, "", "", take.rate_hz, counts)
    return path


def csv(folder, take):
    times = [at + np.arange(part.shape[1]) / take.rate_hz for at, part in take.stretches]
    titles = ",".join(["time (s)", *(f"{label} (uV)" for label in take.labels)])
    table = np.vstack([np.concatenate(times), take.stored]).T
    np.savetxt(folder / "a_eeg.csv", table, "%.8f", ",", header=titles, comments="")
    return folder / "a_eeg.csv"
