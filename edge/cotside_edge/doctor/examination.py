"""Runs all the checks in order, and reports what they found."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from cotside_bridge import StreamInfo
from cotside_edge.bundle.installed import read_index
from cotside_edge.config import BoxConfig, load_config
from cotside_edge.config.loading import channel_labels
from cotside_edge.core.progress import progress_bar
from cotside_edge.deploy import CONFIG_FILE, MODELS_FOLDER, RECORDING_FOLDER
from cotside_edge.doctor.checks import (
    BoardChecks,
    CheckResult,
    CheckStatus,
    StreamCheck,
    check_bundle,
    check_disk,
    check_speed,
)
from cotside_edge.errors import CotsideError
from cotside_edge.monitor.lsl.inlet import SCHEME as LSL_SCHEME
from cotside_edge.monitor.sources import check_live_source
from cotside_edge.recorder import Layout

CHECKS = ("link", "noise", "gain", "impedances", "bundle", "disk", "speed")


@dataclass(frozen=True)
class Finding:
    """The outcome of one check of a box.

    Parameters
    ----------
    check
        Its name, such as ``noise``.
    status
        ``ok``, ``warning``, ``failed`` or ``skipped``.
    text
        What was measured and, unless that is in order, the remedy.
    """

    check: str
    status: CheckStatus
    text: str


def _attempt(check: str, run: Callable[[], CheckResult]) -> Finding:
    """A check that cannot be made has failed."""
    try:
        return Finding(check, *run())
    except (CotsideError, OSError) as error:
        return Finding(check, "failed", str(error))


def examine(source: str | None, config: BoxConfig, *, out: Path | None = None) -> Iterator[Finding]:
    """Check a box and its board, as ``cotside doctor`` does.

    Parameters
    ----------
    source
        The board, such as ``serial:/dev/ttyACM0``. With None, its checks are skipped.
    config
        The box's configuration.
    out
        Where recordings will go; by default the service's folder, or else the working one. Nothing
        is left there.

    Yields
    ------
    Finding
        One each for the link, noise, gain, impedances, bundle, disk and speed, as it is made.
    """
    board = BoardChecks(source or "", config)
    lsl = StreamCheck(source, config) if source and source.startswith(LSL_SCHEME) else None
    if source is None:
        yield Finding("link", "skipped", "name the board with --source.")
    else:
        # A source that is misspelt is bad input, not a finding.
        check_live_source(source, config)
        yield _attempt("link", lsl.link if lsl else board.link)
    why = "an LSL stream cannot be asked for this." if lsl else "it needs a working link."
    for check in (board.noise, board.gain, board.impedances):
        if board.stream:
            yield _attempt(check.__name__, check)
        else:
            yield Finding(check.__name__, "skipped", why)

    stream = board.stream or StreamInfo(
        channel_count=len(config.electrodes) or config.board.channels or 8,
        rate_hz=config.board.rate_hz or 250,
        gain=24,
    )
    layout = Layout.of_board(stream, channel_labels(config, stream.channel_count, "the board"))
    layout = lsl.layout if lsl and lsl.layout else layout
    yield (bundle := _attempt("bundle", lambda: check_bundle(_as_served(config))))
    folder = out or (RECORDING_FOLDER if RECORDING_FOLDER.parent.is_dir() else Path())
    yield _attempt("disk", lambda: check_disk(folder, layout, config))
    if bundle.status == "ok":
        yield _attempt("speed", lambda: check_speed(layout, _as_served(config)))
    else:
        yield Finding("speed", "skipped", "it needs a working bundle.")


def examine_box(source: str | None, config_path: Path | None, *, out: Path | None) -> list[Finding]:
    """Make all the checks, with a progress bar.

    Parameters
    ----------
    source
        The board, such as ``serial:/dev/ttyACM0``. With None, its checks are skipped.
    config_path
        A ``box.toml``. By default the service's is read, if it is installed.
    out
        Where recordings will go; by default the service's folder, or else the working one. Nothing
        is left there.
    """
    config = load_config(config_path or (CONFIG_FILE if CONFIG_FILE.exists() else None))
    findings = []
    with progress_bar("Checking", len(CHECKS)) as show:
        for finding in examine(source, config, out=out):
            findings.append(finding)
            show(len(findings))
    return findings


def format_findings(findings: Sequence[Finding], *, as_json: bool) -> str:
    """Lay findings out for printing.

    Parameters
    ----------
    findings
        What the checks found.
    as_json
        Whether to give JSON in place of a line for each.
    """
    if as_json:
        return json.dumps({"version": 1, "findings": [asdict(each) for each in findings]}, indent=1)
    return "\n".join(f"{each.status:<8}{each.check:<11} {each.text}" for each in findings)


def _as_served(config: BoxConfig) -> BoxConfig:
    """The service prefers a bundle that `cotside bundle` has installed."""
    model = next(iter(read_index(MODELS_FOLDER)), config.detection.model)
    return replace(config, detection=replace(config.detection, model=model))
