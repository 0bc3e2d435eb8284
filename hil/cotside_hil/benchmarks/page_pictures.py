"""The docs' pictures of the page and the report, from `cotside demo` during its seizure.

python -m cotside_hil.benchmarks.page_pictures [FOLDER]

It needs chromium and pdftoppm, and an idle machine: a busy one shows its overload alarm.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser

from cotside_hil.browser import headless_chromium
from cotside_host.report import write_report

_TIMEOUT_MS = 300_000
# By then the discharge fills the screen.
_SEIZURE_AGE = re.compile(r"^[2-5]\d s · ")
_REPORT_PAGES = (1, 3)
_MARGIN = 12


def _draw_page(browser: Browser, url: str, out: Path) -> None:
    page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
    page.set_default_timeout(_TIMEOUT_MS)
    page.goto(url)
    page.click("#masthead")  # A touch turns the sound on.
    page.wait_for_selector("#lanes[data-drawn]")
    page.locator("#detail", has_text=_SEIZURE_AGE).wait_for()
    for mark in ("region",):
        page.wait_for_selector(f"#head-map .{mark}", state="attached")
    page.screenshot(path=out / "page.png")
    page.set_viewport_size({"width": 800, "height": 480})
    page.screenshot(path=out / "page-small.png")
    page.close()


def _draw_report(browser: Browser, run: Path, out: Path) -> None:
    page, printed = browser.new_page(), run.parent / "report.pdf"
    page.goto(write_report(run, run.parent).as_uri(), timeout=_TIMEOUT_MS)
    page.pdf(path=printed, prefer_css_page_size=True)
    sheets = []
    for number in map(str, _REPORT_PAGES):
        options = ["-r", "80", "-png", "-singlefile", "-f", number]
        subprocess.run(["pdftoppm", *options, printed, run.parent / number], check=True)
        with Image.open(run.parent / f"{number}.png") as sheet:
            sheets.append(sheet.copy())
    width, height = (side + _MARGIN for side in sheets[0].size)
    both = Image.new("RGB", (len(sheets) * width + _MARGIN, height + _MARGIN), "#d5d9dd")
    for at, each in enumerate(sheets):
        both.paste(each, (at * width + _MARGIN, _MARGIN))
    both.save(out / "report.png", optimize=True)


def main(out: Path) -> None:
    """Take the pictures."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="cotside-") as scratch, headless_chromium() as browser:
        run = Path(scratch, "cot-1")
        demo = ["demo", "--out", str(run), "--port", "0", "--no-browser"]
        command = [sys.executable, "-m", "cotside_edge", *demo]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as box:
            try:
                assert box.stdout is not None
                found = (re.search(r"http://\S+:\d+/", line) for line in box.stdout)
                _draw_page(browser, next(filter(None, found))[0], out)
            finally:
                box.terminate()
                box.communicate()
        _draw_report(browser, run, out)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
