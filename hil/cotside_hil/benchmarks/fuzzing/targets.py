"""For each parser, sound inputs to start from, and what must hold of anything that it reads."""

import math
import random
from collections.abc import Callable
from datetime import date, time
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np

from cotside_edge.electrodes import read_electrodes
from cotside_edge.recordings import open_recording
from cotside_hil.benchmarks.fuzzing.wire import feed
from cotside_host.labels import load_dataset

_MOST_BLOCKS = 20
_NOISE = np.random.default_rng(0).normal(0, 30, (600, 8)).round(2)


class Target(NamedTuple):
    """`prepare` fills a folder with what the inputs need beside them, and gives those by name.

    `read` reads one, checks the result, and gives what the parser said of it.
    """

    prepare: Callable[[Path], dict[str, bytes]]
    read: Callable[[Path], str]


def _edf(seconds: int = 4, *, bdf: bool = False, annotated: bool = True) -> bytes:
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    rates_hz = {"EEG C3-REF": 8, "EEG C4-REF": 8, "Status" if bdf else "ECG": 4}
    signals = [
        signal(_NOISE[: seconds * hz, row], hz, label=label, physical_dimension="uV")
        for row, (label, hz) in enumerate(rates_hz.items())
    ]
    notes = [edfio.EdfAnnotation(0.5, 2, "seizure"), edfio.EdfAnnotation(3, None, "Ääni")]
    return file(
        signals,  # type: ignore[arg-type]
        recording=edfio.Recording(startdate=date(2024, 3, 5)),
        starttime=time(23, 59, 30),
        annotations=notes if annotated else None,
    ).to_bytes()


def _edf_inputs(_: Path) -> dict[str, bytes]:
    with_gap = _edf().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+9\x14\x14")
    plain = _edf(annotated=False)
    return {"plain.edf": plain, "plus.edf": _edf(), "gap.edf": with_gap, "a.bdf": _edf(bdf=True)}


def _text_inputs(_: Path) -> dict[str, bytes]:
    def table(head: str, row: Callable[[int, str], str], count: int = 40, width: int = 2) -> str:
        cells = (",".join(map(str, _NOISE[n, :width])) for n in range(count))
        return head + "".join(row(n, each) + "\n" for n, each in enumerate(cells))

    gui = "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 200 Hz\n"
    exg = ",".join(f"EXG Channel {n}" for n in range(4))
    texts = {
        "seconds.csv": table("time,C3,C4,note\n", lambda n, x: f"{n / 50},{x},{'sz' * (n == 9)}"),
        "rate.csv": table("Sample rate: 256 Hz\nC3,C4\nuV,uV\n", lambda _, x: x),
        "untitled.csv": table("", lambda n, x: f"{(n + 9 * (n > 20)) * 4},{x}"),
        "dates.csv": table(
            "Time;C3 (uV);C4 (uV)\n",
            lambda n, x: (
                f"2024-03-05 10:00:00.{20 * n:03};" + x.replace(",", ";").replace(".", ",")
            ),
        ),
        "gui4.txt": table(
            gui,
            lambda n, x: f"{n},{x},0,0,0,10:00:00.{5 * n:03},{1709632800000 + 5 * n}",
            width=4,
        ),
        "gui5.txt": table(
            f"{gui}Sample Index,{exg},Timestamp,Marker Channel\n",
            lambda n, x: f"{n},{x},{1709632800 + n / 200 + 3 * (n > 20)},{int(n == 7)}",
            width=4,
        ),
        "brainflow.csv": table(
            "", lambda n, x: f"{n % 201},{x}{',0' * 8},{1709632800 + n / 200},0", 420, 4
        ).replace(",", "\t"),
        "OBCI_01.TXT": table(
            "%STOP AT\n00001388\n",
            lambda n, _: f"{n:02X}" + f",{n * 77:06X}" * 8 + "\n00001400\n00002400" * (n == 20),
        ),
    }
    return {name: text.encode() for name, text in texts.items()}


def _read_recording(path: Path) -> str:
    recording = open_recording(path)
    info, end = recording.info, 0
    assert math.isfinite(info.duration_s)
    assert all(math.isfinite(each.onset_s + each.duration_s) for each in info.annotations)
    for block in islice(recording.blocks(), _MOST_BLOCKS):
        assert end <= block.first_sample < block.end_sample <= info.sample_count
        assert len(block.samples_uv) == len(info.channels)
        assert not np.isinf(block.samples_uv).any()
        end = block.end_sample
    return " ".join(info.repairs)


def _label_inputs(folder: Path) -> dict[str, bytes]:
    (folder / "eeg1.edf").write_bytes(_edf(70, annotated=False))
    texts = {
        "labels.csv": "file,start,end,label,expert,channels,note\n"
        "eeg1,5,20,Focal seizure,A,C3-P3,\n"
        "eeg1,30,40,artefact,B,,patting\n1,50,60,sz (no clinical signs),B,C4-P4,possible\n",
        "seizures.csv": "Baby;Start (s);Duration;start 2;end 2;confirmed\n1;5,5;10;30;40;yes\n",
        "clock_labels.csv": "id,date,from,to\neeg1,05/03/2024,23:59:40,23:59:55\n"
        ",06/03/2024,00:00:10,00:00:20\n",
        "eeg1_events.tsv": "onset\tduration\ttrial_type\tvalue\n5\tn/a\tseizure start\t1\n"
        "25\t0\tseizure end\t2\n30\t40\tbckg\t0\n",
        "eeg1.tse": "version = tse_v1.0.0\n\n0.0000 10.0000 bckg 1.0000\n10.0 30.0 gnsz 1.0\n",
        "chb01-summary.txt": "File Name: eeg1.edf\nNumber of Seizures in File: 1\n"
        "Seizure Start Time: 10 seconds\nSeizure End Time: 30 seconds\n",
        "annotations_2017_A.csv": "1,2,3\n" + "0,1,0\n1,1,\n" * 10,
    }
    return {name: text.encode() for name, text in texts.items()}


def _read_labels(path: Path) -> str:
    notes: list[str] = []
    dataset = load_dataset(path.parent, report=notes.append)
    for record in dataset:
        assert len(record.marks) == len(record.experts)
        assert np.isin(np.nan_to_num(record.marks), (0, 1)).all()
        assert all(0 <= span.duration_s < math.inf for span in record.spans)
    assert dataset.describe().replace("\n", "").isprintable()
    return " ".join(notes)


def _electrode_inputs(_: Path) -> dict[str, bytes]:
    places_mm = {"Fz": (0, 40, 35), "C3": (-35, 0, 38), "C4": (35, 0, 38), "Pz": (0, -40, 35)}
    places_mm |= {"T3": (-48, 0, 2), "nasion": (0, 55, 0), "LPA": (-45, 0, 0), "RPA": (45, 0, 0)}

    def table(head: str, row: str, scale: float) -> bytes:
        rows = (row.format(k, *(round(x * scale, 4) for x in v)) for k, v in places_mm.items())
        return (head + "\n".join(rows)).encode()

    xml = "<CapTrakElectrode><Name>{}</Name><X>{}</X><Y>{}</Y><Z>{}</Z></CapTrakElectrode>"
    return {
        "electrodes.tsv": table("name\tx\ty\tz\n", "{}\t{}\t{}\t{}", 1e-3),
        "cap.csv": table("Cap\nLabel;X;Y;Z;unit\n", "{};{};{};{};cm", 0.1).replace(b".", b","),
        "digitised.txt": table("", "{} {} {} {}", 1),
        "cap.elc": table("UnitPosition mm\nNumberPositions= 8\nPositions\n", "{}: {} {} {}", 1),
        "cap.bvct": table("<List>", xml, 1) + b"</List>",
        "angles.txt": b"Site Theta Phi\nFz 46 90\nC3 -46 0\nC4 46 0\nPz 46 -90\nT7 -92 0\n",
    }


def _read_electrodes(path: Path) -> str:
    table = read_electrodes(path)
    assert table.positions_m.shape == (len(set(table.names)), 3)
    assert np.isfinite(table.positions_m).all()
    return " ".join(table.notes)


def _wire_inputs(_: Path) -> dict[str, bytes]:
    return {f"{n}.bin": bytes([n]) + random.Random(n).randbytes(600) for n in range(64)}


def _read_wire(path: Path) -> str:
    feed(path.read_bytes()[:2000])
    return ""


TARGETS = {
    "edf": Target(_edf_inputs, _read_recording),
    "text": Target(_text_inputs, _read_recording),
    "labels": Target(_label_inputs, _read_labels),
    "electrodes": Target(_electrode_inputs, _read_electrodes),
    "wire": Target(_wire_inputs, _read_wire),
}
