import gzip
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from cotside_edge.cohort import raise_for_failures, run_cohort
from cotside_edge.config.schema import DetectionSettings
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import find_recordings
from cotside_edge.recordings.finding import search_folder
from tests.edge.cohort.jobs import measure
from tests.edge.recordings.files import noise_signals, write_edf


def files(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.vhdr").write_text(text)
    return {name: folder / f"{name}.vhdr" for name in texts}


def redone(items, out, **keywords):
    outcomes = run_cohort(partial(measure, **keywords), items, out, workers=1)
    return [each.name for each in outcomes if not each.kept]


def test_bad_files_and_a_dying_worker_cost_only_their_own_rows(tmp_path):
    items = files(tmp_path, a="2", b="bad", c="die", d="0", e="4")
    outcomes = run_cohort(measure, items, tmp_path / "out", workers=2)
    rows = [line.split("\t") for line in (tmp_path / "out/summary.tsv").read_text().splitlines()]
    assert [row[:3] for row in rows] == [
        ["recording", "status", "inverse"],
        ["a", "ok", "0.5"],
        *([name, "failed", "n/a"] for name in "bcd"),
        ["e", "ok", "0.25"],
    ]
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == ["a", "e", "summary.tsv"]
    with pytest.raises(CotsideError, match=r"(?s)3 of 5.*b.vhdr is bad.*died.*ZeroDivision"):
        raise_for_failures(outcomes)


def test_an_interrupted_run_resumes(tmp_path):
    items = files(tmp_path, a="2", b="interrupt", c="4")
    with pytest.raises(KeyboardInterrupt):
        redone(items, tmp_path / "out")
    assert not (tmp_path / "out/summary.tsv").exists()
    items["b"].write_text("1")
    assert redone(items, tmp_path / "out") == ["b", "c"]
    table = (tmp_path / "out/summary.tsv").read_text()
    assert redone(items, tmp_path / "out") == []
    assert (tmp_path / "out/summary.tsv").read_text() == table
    assert not any(
        o.kept for o in run_cohort(measure, items, tmp_path / "out", workers=1, resume=False)
    )


def test_a_kept_result_is_never_stale(tmp_path):
    items, out, bundle = files(tmp_path, a="2", b="4"), tmp_path / "out", tmp_path / "bundle"
    bundle.mkdir()
    run = partial(redone, items, out, settings=DetectionSettings(model=bundle))
    assert run() == ["a", "b"]
    before = items["a"].stat()
    while items["a"].stat().st_ctime_ns == before.st_ctime_ns:
        items["a"].write_text("8")
        os.utime(items["a"], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run() == ["a"]
    (tmp_path / "b.eeg").write_text("its samples")
    assert run() == ["b"]
    (out / "a/copy.txt").write_text("edited")
    (out / "b/.receipt.json").write_text("{")
    assert run() == ["a", "b"]
    (bundle / "manifest.json").write_text("another model")
    assert run() == ["a", "b"]
    assert run(factor=2) == ["a", "b"]


def test_a_file_that_goes_bad_loses_its_old_results_but_not_what_people_added(tmp_path):
    items, out = files(tmp_path, a="2", b="4"), tmp_path / "out"
    redone(items, out)
    (out / "a/review.jsonl").touch()
    items["a"].write_text("bad")
    redone(items, out)
    assert [each.name for each in (out / "a").iterdir()] == ["review.jsonl"]


def test_a_setting_that_fails_everywhere_costs_no_earlier_result(tmp_path):
    items, out = files(tmp_path, a="2", b="4"), tmp_path / "out"
    redone(items, out)
    table = (out / "summary.tsv").read_text()
    assert redone(items, out, factor="mistyped") == ["a", "b"]
    assert (out / "summary.tsv").read_text() == table
    assert redone(items, out) == []


def test_a_newer_receipt_and_a_foreign_summary_are_refused(tmp_path):
    items, out = files(tmp_path, a="2"), tmp_path / "out"
    redone(items, out)
    (out / "a/.receipt.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(CotsideError, match="newer Cotside"):
        redone(items, out)
    (out / "summary.tsv").write_text("somebody's own table")
    with pytest.raises(CotsideError, match="not as Cotside wrote it"):
        redone(items, out)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_workers_end_with_their_caller(tmp_path, how):
    files(tmp_path, a="hang", b="hang")
    script = (
        "import signal, sys; from pathlib import Path; from cotside_edge.cohort import run_cohort;"
        "from tests.edge.cohort.jobs import measure; home = Path(sys.argv[1]);"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "run_cohort(measure, {p.stem: p for p in home.iterdir()}, home / 'out', workers=2)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stderr=subprocess.DEVNULL,
    ) as caller:
        try:
            wait_until(lambda: len(list(tmp_path.glob("pid-*"))) == 2)
        finally:
            caller.send_signal(how)
        wait_until(lambda: all(has_ended(int(p.name[4:])) for p in tmp_path.glob("pid-*")))
    assert not list(tmp_path.glob("cotside-*"))


def test_recordings_are_found_and_named_apart(tmp_path):
    contents = dict.fromkeys(["eeg10.EDF", "eeg2.edf", "eeg2.bdf", "x/a.edf", "y/a.edf"], "")
    contents |= dict.fromkeys(["b.vhdr", "b.eeg", "b.vmrk", "._eeg2.edf", "notes.txt"], "")
    contents |= dict.fromkeys(["cot3/eeg-00000000.bdf", "cot3/eeg-00003600.bdf"], "")
    contents |= dict.fromkeys(["dataset_description.json", "derivatives/clean.edf"], "")
    contents |= {"c.csv": "time,C3\n0,1.5\n", "labels.csv": "file,start,end\neeg2,1,2\n"}
    contents |= {"annotations_A.csv": "eeg2,eeg10\n0,1\n", "electrodes.tsv": "name\tx\ty\nC3\t1\t2"}
    contents |= {"summary.tsv": "eeg_channels\tevents\n19\t2", "times.csv": "EEG,start\n9,12"}
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "x/loop").symlink_to(tmp_path)
    assert list(find_recordings(tmp_path)) == [
        *("b", "c", "cot3", "eeg2.bdf", "eeg2.edf", "eeg10", "x_a", "y_a")
    ]


def test_every_file_is_a_recording_a_part_of_one_or_passed_over_with_a_reason(tmp_path):
    edf = write_edf(tmp_path / "a.edf", noise_signals()).read_bytes()
    recordings = {"no_ending": edf, "b.lay": b"File=samples.dat", "c.xdf": b"XDF:", "d.gdf": b"GDF"}
    recordings |= {"e.asc": b"time,C3\n0,1.5\n", "f.vhdr": b"DataFile=other.eeg"}
    parts = {"samples.dat": bytes(99), "other.eeg": bytes(99), "g.mff/info.xml": b""}
    parts["cot/eeg-00000000.bdf"] = b""
    passed_over = {
        "h.edf.gz": (gzip.compress(edf), "Unpack"),
        "a.edf.bak": (edf, "backup"),
        "._a.edf": (b"", "hidden"),
        "i.e": (b"", "NicoletOne"),
        "untitled.csv": (b"1.5,2.5\n" * 9, "names no EEG channel"),
        "list.csv": (b"file,from,to,why\neeg1,1,2,apnoea\n,3,4\n", "events"),
        "dataset_description.json": (b"{}", "no format"),
        "cot/export.edf": (edf, "inside a folder"),
    }
    folders = {"derivatives/j.edf": edf, "old/summary.tsv": b"", "old/a/.receipt.json": b""}
    others = {name: content for name, (content, _) in passed_over.items()}
    for name, content in (recordings | parts | others | folders | {"out/k.edf": edf}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_bytes(content)
    search = search_folder(tmp_path, out=tmp_path / "out")
    found = {path.name for path in search.recordings.values()}
    assert found == {*recordings, "a.edf", "g.mff", "cot"}
    search.write_table(tmp_path / "out")
    rows = (tmp_path / "out/passed_over.tsv").read_text().splitlines()[1:]
    listed = dict(row.split("\t")[:2] for row in rows)
    assert set(listed) == {*passed_over, "derivatives", "old"}
    assert [name for name, (_, why) in passed_over.items() if why not in listed[name]] == []
    assert all(repr(name) in " ".join(search.notes()) for name in listed)


def test_a_folder_without_a_recording_says_what_it_has(tmp_path):
    (tmp_path / "a.edf.gz").touch()
    with pytest.raises(CotsideError, match=r"(?s)holds no recording.*'a.edf.gz': packed"):
        search_folder(tmp_path).require_recordings()
