"""Every file of a box's folder is damaged in every way, and the folder is then used as before."""

import json
import math
import random
import re
import shutil
from contextlib import closing
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from cotside_edge.commands.run_process import run_monitor
from cotside_edge.config import load_config
from cotside_edge.core.damage import standing_losses
from cotside_edge.core.rhythms import STEADY, Rhythm
from cotside_edge.detection import load_model
from cotside_edge.page import answers
from cotside_edge.pipeline.analysis import Analysis
from cotside_edge.recorder import Recorder, RunFolder, bdf
from cotside_edge.recorder.mending import mend_segments, recorded_layout
from cotside_edge.recordings import open_recording
from cotside_edge.recordings.spans import read_samples
from cotside_edge.results.events import read_events
from cotside_edge.results.mending import check_log, mend_results, reached_s
from cotside_edge.results.metadata import begin_period, read_metadata, write_metadata
from cotside_edge.results.review import EventVerdict, Note, add_note, read_review, set_verdict
from cotside_edge.results.rhythms import RhythmTable, read_rhythms
from cotside_edge.results.seconds import read_seconds
from cotside_edge.study.opening import has_results, open_study
from cotside_edge.study.repair import check_folder, repair_folder, torn_files
from cotside_hil.board import EmulatedBoard
from cotside_hil.edflib import counts_by_edflib
from cotside_host.report import document, event_plots, trend_plots
from cotside_host.simulation import SeizurePlan, simulate_baby
from tests.edge.monitor.helper import write_config
from tests.edge.recorder.helper import RATE, block, random_counts, seconds_of

ELECTRODES = ["C3", "P3", "C4", "P4"]
LENGTH_S = 90
SEGMENTS = ["eeg-00000000.bdf", "eeg-00000030.bdf", "eeg-00000060.bdf"]
FILES = [
    *SEGMENTS,
    *("log.jsonl", "review.jsonl", "clock.jsonl", "clock.json", "analysis.json", "events.tsv"),
    *("seizure_probability.tsv", "coverage.tsv", "rhythms.tsv", "trends/eeg.trend"),
]
WAYS = ["deleted", "emptied", "cut", "zero-tailed", "block zeroed"]


def damage(path, way, chance):
    content = path.read_bytes()
    at = chance.randrange(len(content))
    if way == "deleted":
        return path.unlink()
    length = min(chance.choice([512, 4096]), len(content) - at)
    spoilt = {
        "emptied": b"",
        "cut": content[:at],
        "zero-tailed": content[:at].ljust(len(content) + chance.choice([0, 5000]), b"\0"),
        "block zeroed": content[:at] + bytes(length) + content[at + length :],
    }
    return path.write_bytes(spoilt[way])


def run(box, folder, duration_s):
    with EmulatedBoard(box.baby, speed=math.inf) as board:
        run_monitor(f"serial:{board.port}", folder, box.config, duration_s=duration_s, no_page=True)


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """A real run with a seizure, two notes and a verdict."""
    home = tmp_path_factory.mktemp("damage")
    seizure = SeizurePlan(22, 35, "sharp-and-slow", "C3", "focal", 2, 120)
    baby = simulate_baby(
        duration_s=LENGTH_S, seed=6, electrodes=ELECTRODES, seizures=[seizure], artefacts=[]
    )
    more = "[recording]\nsegment_s = 30\n[stages]\nconnectivity = false\n"
    labels = [channel.name for channel in baby.info.channels]
    config = load_config(write_config(home, labels, f"{more}[budgets]\ndecision_ms = 60000"))
    box = SimpleNamespace(baby=baby, config=config, folder=home / "run")
    run(box, box.folder, LENGTH_S)
    (box.event,) = read_events(box.folder)
    add_note(box.folder, Note(time_s=25, text="Twitching"))
    set_verdict(
        box.folder, EventVerdict(onset_s=box.event.onset_s, duration_s=1, verdict="confirmed")
    )
    add_note(box.folder, Note(time_s=80, text="Phenobarbital given"))
    box.model = load_model()
    box.layout = recorded_layout(box.folder)
    box.samples_uv = read_samples(open_recording(box.folder), 0, LENGTH_S * RATE)
    box.probabilities = read_seconds(box.folder / "seizure_probability.tsv").rows
    return box


@pytest.fixture
def folder(box, tmp_path):
    return shutil.copytree(box.folder, tmp_path / "run")


@pytest.fixture
def without_pictures(monkeypatch):
    for module, name in ((trend_plots, "overview"), (trend_plots, "burden")):
        monkeypatch.setattr(module, name, lambda *_: None)
    for name in ("source_map", "connectivity_graph"):
        monkeypatch.setattr(event_plots, name, lambda *_: None)
    monkeypatch.setattr(event_plots, "raw_pages", lambda *_: [])


def restart(box, folder):
    """The steps of a start, in this process."""
    with closing(RunFolder(folder, box.layout, reached_s=reached_s(folder))) as claimed:
        first_s = claimed.first_second
        assert first_s >= LENGTH_S
        check_log(folder)
        list(mend_results(folder, first_s))
        list(mend_segments(folder, time_s=first_s, before_s=first_s))
        channels, about = box.layout.channels, {"from_s": first_s}
        analysis = Analysis(
            channels, RATE, folder, first_second=first_s, metadata=about, model=box.model
        )
        with closing(analysis), closing(Recorder(claimed, box.layout)) as recorder:
            for second in seconds_of(
                [block(random_counts(2, len(channels)) // 4000)], box.layout, first_s
            ):
                recorder.submit(second)
                analysis.push(next(second.blocks(box.layout)))


def look(box, folder):
    """Check what the page and the report give, and return what they say is missing."""
    assert has_results(folder)
    study = open_study(folder, folder, {})
    page, html = answers.events(study), document.make_report(folder).html
    assert answers.recording(study, "")["start"]
    said = [each["text"] for each in page["problems"] if "never set" not in each["text"]]
    assert all(text.split(".")[0].split("'")[0] in html for text in said)

    (event,) = page["events"]
    assert (event["onset_s"], event["duration_s"]) == (box.event.onset_s, box.event.duration_s)
    assert event["verdict"] == "confirmed"
    assert [note["text"] for note in page["notes"]] == ["Twitching", "Phenobarbital given"]
    assert all(each in html for each in ('id="seizures">1<', "Twitching", "Phenobarbital given"))

    samples_uv = study.raw.read(0, LENGTH_S * RATE)
    kept = np.isfinite(samples_uv)
    np.testing.assert_array_equal(samples_uv[kept], box.samples_uv[kept])
    assert kept.all() or (study.info.gaps and any("EEG" in text or "eeg-" in text for text in said))
    assert answers.status(answers.review_status(study))["judged_s"] == len(box.probabilities)
    rows = read_seconds(folder / "seizure_probability.tsv").rows
    assert rows == box.probabilities or any("probability" in text for text in said)
    shown = answers.trends(study, 0, LENGTH_S, 10)["columns"].get("seen_s", [None])
    assert set(shown) <= {10, None}
    assert None not in shown or any("eeg.trend" in text for text in said)
    return said


@pytest.mark.usefixtures("without_pictures")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", FILES)
def test_whatever_is_damaged_is_still_there_or_its_loss_is_stated(box, folder, name, way):
    damage(folder / name, way, random.Random(f"{name} {way}"))
    spoilt = (folder / name).read_bytes() if way != "deleted" else b""
    look(box, folder)
    restart(box, folder)
    look(box, folder)
    for path in folder.glob("*.bdf"):
        counts_by_edflib(path)
    if (
        spoilt and name != "clock.json"
    ):  # That one is replaced each minute, and has nothing of its own.
        others = [folder / name, *folder.glob("damaged/*")]
        assert any(each.exists() and each.read_bytes().startswith(spoilt) for each in others)


def test_a_sound_folder_is_left_as_it_is(box, folder):
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert {str(path.relative_to(folder)) for path in before} == set(FILES)
    assert (list(repair_folder(folder)), check_folder(folder)) == ([], [])
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_real_monitor_starts_on_the_worst_and_says_what_it_found(box, folder):
    (folder / SEGMENTS[-1]).write_bytes(b"")
    (folder / "events.tsv").unlink()
    for name in ("seizure_probability.tsv", SEGMENTS[1], "review.jsonl"):
        with (folder / name).open("ab") as file:
            file.write(bytes(5000))
    run(box, folder, 3)
    look(box, folder)
    assert any(SEGMENTS[-1] in each.text for each in standing_losses(folder))
    times_s = [
        int(row.split()[0])
        for row in (folder / "seizure_probability.tsv").read_text().splitlines()[1:]
    ]
    assert times_s == list(range(1, len(times_s) + 1))
    assert (folder / "events.tsv").read_text().count("\tsz\t") == 1


@pytest.mark.usefixtures("without_pictures")
def test_repair_makes_every_derived_file_again_as_it_was(box, folder):
    for name in FILES[FILES.index("clock.json") :]:
        (folder / name).unlink()
    list(repair_folder(folder))
    assert [text[:30] for text in look(box, folder)] == ["90 s of EEG were judged afterw"]
    for name in ("seizure_probability.tsv", "coverage.tsv", "trends/eeg.trend"):
        assert (folder / name).read_bytes() == (box.folder / name).read_bytes()
    assert read_events(folder)[0].columns == box.event.columns
    made, original = (
        json.loads((each / "analysis.json").read_text()) for each in (folder, box.folder)
    )
    assert made | {"start": None} == original | {"start": None}
    assert list(repair_folder(folder)) == []


@pytest.mark.usefixtures("without_pictures")
def test_with_the_table_and_the_log_gone_nothing_is_called_free_of_seizures(box, folder):
    for name in ("events.tsv", "log.jsonl"):
        (folder / name).write_bytes(b"")
    for step in (lambda: None, lambda: restart(box, folder)):
        step()
        html = document.make_report(folder).html
        assert "Cannot tell: the list of seizures is damaged" in html
        assert open_study(folder, folder, {}).problems[0].hides_seizures
    list(repair_folder(folder))
    (event,) = read_events(folder)
    assert (event.onset_s, event.columns["foundBy"]) == (box.event.onset_s, "repair")
    assert not any(each.hides_seizures for each in check_folder(folder))
    assert len(read_review(folder).notes) == 2


def test_with_all_the_signal_and_the_trends_gone_the_report_still_has_the_seizure(box, folder):
    for name in (*SEGMENTS, "trends/eeg.trend"):
        (folder / name).unlink()
    html = document.make_report(folder).html
    assert re.search(r'id="seizures">1<', html)
    assert "is not on the disk" in html


def test_the_command_checks_mends_and_refuses(box, folder, cotside, tmp_path):
    (folder / "events.tsv").write_bytes(bytes(300))
    checked = cotside("repair", folder, "--check")
    assert (checked.returncode, (folder / "events.tsv").read_bytes()) == (1, bytes(300))
    with closing(RunFolder(folder, box.layout)):
        assert "Stop it first" in cotside("repair", folder).stderr
    mended = cotside("repair", folder)
    assert "1 seizure came back from the log. The original is kept as damaged/" in mended.stdout
    assert cotside("repair", folder, "--check").returncode == 0
    assert cotside("repair", tmp_path).returncode == 2
    assert "cotside repair" in cotside("analyze", folder, "--out", folder).stderr


def said_of(folder):
    return " ".join(each.text for each in open_study(folder, folder, {}).problems)


@pytest.mark.parametrize("left", ["its alarm", "its beginning"])
def test_repair_measures_a_seizure_again_of_which_a_cut_log_has_only(box, folder, left):
    lines = (folder / "log.jsonl").read_text().splitlines(keepends=True)
    first = next(line for line in lines if '"event_row"' in line) * (left == "its beginning")
    kept = (line for line in lines if json.loads(line)["type"] not in ("event", "event_row"))
    (folder / "log.jsonl").write_text("".join(kept) + first + '{"version": 1, "ti')
    (folder / "events.tsv").write_bytes(b"")
    (cut,) = read_events(folder)
    assert cut.duration_s < box.event.duration_s
    restart(box, folder)
    list(repair_folder(folder))
    (event,) = read_events(folder)
    assert (event.onset_s, event.duration_s) == (box.event.onset_s, box.event.duration_s)
    assert read_review(folder).verdict_on(event.onset_s) == "confirmed"
    assert (folder / "events.tsv").read_text().count("\tsz\t") == 1
    assert "cut short the record of 1 seizure" in said_of(folder)
    assert list(repair_folder(folder)) == []


def test_with_every_clock_file_lost_the_headers_date_the_recording_and_that_is_said(box, folder):
    for path in folder.glob("*.bdf"):  # As if it had been recorded in real time, a day ago.
        start = datetime.now() + timedelta(days=-1, seconds=int(path.stem[-8:]))
        with path.open("r+b") as file:
            file.write(bdf.header(box.layout, start, 1)[:184])
    for name in ("clock.jsonl", "clock.json", "log.jsonl", "analysis.json"):
        (folder / name).write_bytes(b"")
    before = open_study(folder, folder, {}).clock.local(30)
    assert "Those are estimates" in said_of(folder)
    assert "The settings are unknown" in said_of(folder)
    restart(box, folder)
    after = open_study(folder, folder, {}).clock.local(30).replace(tzinfo=None)
    assert abs((after - before).total_seconds()) <= 2
    assert "Those are estimates" in said_of(folder)


@pytest.mark.parametrize("has_log", [True, False])
@pytest.mark.parametrize("way", WAYS)
def test_a_rhythm_comes_back_or_its_loss_is_stated(folder, way, has_log):
    rhythm = Rhythm(onset_s=70, duration_s=15, rate_hz=2, channel="C3-P3", reason=STEADY)
    (table := RhythmTable()).update(rhythm)
    table.store(folder, log=True)
    damage(folder / "rhythms.tsv", way, random.Random(way))
    if not has_log:
        (folder / "log.jsonl").unlink()
    assert "rhythms.tsv" in said_of(folder)
    list(repair_folder(folder))
    assert ("set aside may be missing" in said_of(folder)) is not has_log
    assert not has_log or "C3-P3" in (folder / "rhythms.tsv").read_text()
    assert not has_log or read_rhythms(folder) == [rhythm]


def test_signal_that_only_lacks_its_header_is_not_called_gone(box, folder):
    for name in SEGMENTS:
        with (folder / name).open("r+b") as file:
            file.write(bytes(512))
    assert "cotside repair" in said_of(folder)
    assert "not on the disk" not in said_of(folder)
    restart(box, folder)
    assert standing_losses(folder) == []


def test_a_check_names_torn_files_from_which_nothing_is_missing(folder):
    assert torn_files(folder) == []
    names = [SEGMENTS[-1], "seizure_probability.tsv", "clock.json"]
    for name in names:
        with (folder / name).open("ab") as file:
            file.write(bytes(5000))
    assert torn_files(folder) == names
    list(repair_folder(folder))
    assert torn_files(folder) == []


@pytest.mark.usefixtures("without_pictures")
def test_a_later_montage_is_not_claimed_for_the_earlier_time(box, folder):
    narrow = read_metadata(folder) | {
        "montage": {"name": "custom", "derivations": ["C3-P3"]},
        "regions": ["left central"],
    }
    write_metadata(folder, begin_period(folder, narrow, 60))
    html = document.make_report(folder).html
    assert "part of the time, the montage left out C4, P4." in html
    assert "not watched" not in html
    shares = dict(re.findall(r"(\w+ central) (\d+)", html.partition('id="regions"')[2][:300]))
    for region, until_s in (("left central", LENGTH_S), ("right central", 60)):
        judged_s = sum(time_s <= until_s for time_s in box.probabilities)
        assert int(shares[region]) == round(100 * judged_s / LENGTH_S)
