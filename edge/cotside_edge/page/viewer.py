"""`cotside view`: the page, on a finished recording."""

import asyncio
import signal
import socket
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cotside_edge.config.schema import PageSettings
from cotside_edge.core import NOTICE
from cotside_edge.core.tsv import printable
from cotside_edge.page import answers
from cotside_edge.page.access import listen, url_of
from cotside_edge.page.feed import Feed
from cotside_edge.page.server import serving
from cotside_edge.study.opening import Study, default_results, has_results, open_study


async def _serve(listener: socket.socket, study: Study, settings: PageSettings) -> None:
    for problem in study.problems:
        print(printable(problem.text), file=sys.stderr)
    feed, stop = Feed(), asyncio.Event()
    feed.set_status(answers.review_status(study))
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(listener, study, feed, settings):
        print(f"{NOTICE}\nNotes and verdicts are kept in {study.folder}.")
        print(f"Showing {study.name} at {url_of(settings, listener)} until Ctrl-C.", flush=True)
        await stop.wait()


def view_recording(
    path: Path, results: Path | None, settings: PageSettings, reading: Mapping[str, Any]
) -> None:
    with listen(settings) as listener:
        results = results or (path if has_results(path) else default_results(path))
        asyncio.run(_serve(listener, open_study(path, results, reading), settings))
