import re
import subprocess
from datetime import datetime
from html.parser import HTMLParser

import edfio
import pytest

from cotside_edge.core.events import SeizureEvent
from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.page import answers
from cotside_edge.results.review import EventVerdict, Note, add_note, set_verdict
from cotside_edge.study.opening import open_study
from cotside_hil.browser import find_chromium, headless_chromium
from cotside_host.report import write_report
from cotside_host.report.clock import Clock
from cotside_host.report.event_plots import page_starts_s
from cotside_host.report.findings import Findings
from cotside_host.simulation import simulate_baby
from cotside_host.simulation.files import write_babies
from tests.edge.faults import LEFT, RATE_HZ
from tests.edge.page.helper import MARKUP
from tests.edge.synthetic import noise_uv

EVENTS = """\
onset duration eventType channels side region fit x_mm y_mm z_mm arrows
20 60 sz C4-P4 right central 0.9 30 0 35 C4>P4:0.6,C4>C3:0.3
90 15 sz C3-P3 left n/a n/a n/a n/a n/a n/a
120 12 sz C3-P3 n/a n/a n/a n/a n/a n/a n/a
""".replace(" ", "\t")


class Document(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    electrodes = ["C3", "C4", "P3", "P4"]
    baby = simulate_baby(duration_s=150, seed=1, electrodes=electrodes, seizures=[], artefacts=())
    write_babies({"<i>$a$.edf": baby}, folder)
    results = folder / "results"
    open_study(folder / "<i>$a$.edf", results, {})
    (results / "events.tsv").write_text(EVENTS)
    set_verdict(results, EventVerdict(onset_s=20, duration_s=60, verdict="confirmed"))
    set_verdict(results, EventVerdict(onset_s=90, duration_s=15, verdict="rejected"))
    add_note(results, Note(time_s=20, text=MARKUP, event_onset_s=20))
    return results


@pytest.fixture(scope="module")
def report(results):
    return write_report(results, results.parent / "new" / "report.html")


def test_the_figures_leave_out_what_was_rejected(report):
    text = Document(report).text
    assert "Seizures 2 Total burden 1 min 12 s Worst hour 1.2 min/h Longest seizure 1 min" in text
    assert "3 detected: 1 confirmed, 1 rejected, 1 not reviewed" in text
    assert re.search(r"SHA-256 [0-9a-f]{64}", text)
    assert len(re.findall("[0-9a-f]{64}", text)) == 1
    assert re.search(r"Trained on babies: \d+", text)
    assert "not a certified medical device. For research use only" in text
    assert "right central (best fit, uncertainty not known)" in text
    assert "fit 0.90" in text


def test_it_is_one_private_file_in_which_text_stays_text(report):
    document = Document(report)
    assert MARKUP in document.text
    assert "<i>$a$.edf" in document.text
    assert not {"script", "link", "i"} & {tag for tag, _ in document.tags}
    addresses = [a[name] for _, a in document.tags for name in ("src", "href") if name in a]
    assert all(each.startswith(("data:image/png", "#")) for each in addresses)
    pictures = [attributes["alt"] for tag, attributes in document.tags if tag == "img"]
    assert pictures[2:] == [
        *["Raw EEG of event 1"] * 2,
        "Source map of event 1",
        "Connectivity graph of event 1",
        "Raw EEG of event 2",
        "Raw EEG of event 3",
    ]
    assert report.stat().st_mode & 0o777 == 0o600


def test_it_prints_an_event_a_page_with_the_notice_on_each(report):
    if not find_chromium():
        pytest.skip("there is no chromium on PATH")
    with headless_chromium() as browser:
        page = browser.new_page()
        page.goto(report.as_uri())
        printed = page.pdf(prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-", "-"], input=printed, capture_output=True, check=True)
    *pages, _ = text.stdout.decode().split("\f")
    assert [re.findall(r"Event (\d),", each) for each in pages] == [[], [], ["1"], ["2"], ["3"]]
    assert all("SIMULATED BABY. Research software" in each for each in pages)


def test_hours_follow_the_clock_and_share_a_seizure_between_them(results):
    study = open_study(results, results, {})
    findings = Findings(study, study.info)
    findings.clock = Clock(datetime(2024, 2, 29, 23, 59, 10))
    hours = [(hour.start_s, hour.stop_s, hour.seizure_min) for hour in findings.hours()]
    assert hours == [(0, 50, 0.5), (50, 150, 0.7)]
    assert findings.clock.ticks(0, 7200, 2) == {50: "1 Mar", 3650: "01:00"}
    assert Clock(None).moment(26 * 3600 + 61) == "26:01:01"


@pytest.mark.parametrize(
    ("onset_s", "duration_s", "total_s", "starts_s"),
    [(1, 10, 12, [0]), (5, 25, 30, [1]), (100, 20, 900, [96]), (100, 200, 900, [96, 190])],
)
def test_the_eeg_pages_show_the_onset_and_the_middle(onset_s, duration_s, total_s, starts_s):
    assert page_starts_s(SeizureEvent(onset_s=onset_s, duration_s=duration_s), total_s) == starts_s


def test_a_record_too_short_to_judge_is_not_called_free_of_seizures(cotside, tmp_path):
    write_babies({"short.edf": simulate_baby(duration_s=4, seed=1, seizures=[])}, tmp_path)
    assert cotside("report", tmp_path / "short.edf", "--out", tmp_path / "out").returncode == 0
    text = Document(tmp_path / "out" / "report.html").text
    assert "Seizures n/a" in text
    assert "Cannot tell: none of this recording could be judged" in text


@pytest.mark.parametrize(
    ("name", "cause"), [("a.pdf", "print"), ("mine.html", "no Cotside report")]
)
def test_nothing_else_is_overwritten(cotside, results, tmp_path, name, cause):
    (tmp_path / name).write_text("mine")
    result = cotside("report", results, "--out", tmp_path / name)
    assert (result.returncode, (tmp_path / name).read_text()) == (2, "mine")
    assert cause in result.stderr


@pytest.mark.parametrize("flat_from_s", [0, 100])
def test_analyze_the_report_and_the_page_give_one_coverage(cotside, tmp_path, flat_from_s):
    eeg_uv = noise_uv(115, RATE_HZ, 19)
    eeg_uv[LEFT, flat_from_s * RATE_HZ :] = 0
    signals = [
        edfio.EdfSignal(
            row, RATE_HZ, label=name, physical_dimension="uV", physical_range=(-500, 500)
        )
        for row, name in zip(eeg_uv, TEN_TWENTY, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "baby.edf")
    said = cotside("analyze", tmp_path / "baby.edf", "--out", tmp_path / "out").stdout
    text = Document(write_report(tmp_path / "out", tmp_path / "report.html")).text
    status = answers.status(
        answers.review_status(open_study(tmp_path / "out", tmp_path / "out", {}))
    )
    clause = f"the left side for {15 if flat_from_s else 100} % of the time (mostly flat)"
    assert all(clause in each for each in (said, text, status["unwatched"]))
    assert (status["judged_s"], status["watched_s"]) == (100, 85 if flat_from_s else 0)
    reassuring = ("0 seizure events" in said, "No seizure was" in text, status["is_conclusive"])
    assert reassuring == (bool(flat_from_s),) * 3
