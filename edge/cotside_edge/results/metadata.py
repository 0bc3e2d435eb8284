"""`analysis.json`: what an analysis says of itself, such as its model, montage and recording."""

import codecs
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cotside_edge.core.atomic import PRIVATE_FILE, write_atomically
from cotside_edge.core.damage import is_box_folder, remedy
from cotside_edge.core.logs import append_to_log, log_lines
from cotside_edge.core.versions import check_version
from cotside_edge.errors import CotsideError
from cotside_edge.results.settings import Period, history
from cotside_edge.text import read_json

METADATA_FILE = "analysis.json"
_VERSION = 1
_UTF_16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def write_metadata(folder: Path, metadata: Mapping[str, Any]) -> None:
    """Write ``analysis.json``.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    metadata
        Its content, to which the format's version is added.
    """
    text = json.dumps({"version": _VERSION, **metadata}, indent=1, default=str) + "\n"
    write_atomically(folder / METADATA_FILE, text.encode(), mode=PRIVATE_FILE)


def stored_metadata(folder: Path) -> dict[str, Any] | None:
    """Give what the file itself holds; None if it is absent or damaged.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    path = folder / METADATA_FILE
    # The reader of text drops zeros, after which the rest might still parse.
    if not path.exists() or (
        b"\0" in (content := path.read_bytes()) and content[:2] not in _UTF_16
    ):
        return None
    try:
        metadata = read_json(path)
    except CotsideError:
        return None
    try:
        check_version(path, metadata.get("version"), _VERSION)
    except TypeError:
        return None
    return metadata


def read_metadata(folder: Path) -> dict[str, Any]:
    """Read ``analysis.json``, or in a box's folder what the log has of it if it is lost.

    The result is empty if the analysis has not begun.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    """
    if (metadata := stored_metadata(folder)) is not None:
        return metadata
    if (folder / METADATA_FILE).exists() and not is_box_folder(folder):
        raise CotsideError(f"{folder / METADATA_FILE} is damaged. {remedy(folder)}")
    log = log_lines(folder)
    if not (periods := history({}, log)):
        return {}
    logged = [each.get("analysis") for each in log.of_type("settings")]
    whole = logged[-1] if logged and isinstance(logged[-1], dict) else {}
    return whole | dict(periods[-1].settings) | {"history": [each.fields() for each in periods]}


def read_settings(folder: Path, *, before_s: float = math.inf) -> list[Period]:
    """Read the settings of each period, in order; there are none before the analysis begins.

    Parameters
    ----------
    folder
        The results of ``cotside run`` or ``cotside analyze``.
    before_s
        What began at this time or later is left out.
    """
    return history(stored_metadata(folder) or {}, log_lines(folder), before_s=before_s)


def begin_period(folder: Path, metadata: Mapping[str, Any], from_s: float) -> dict[str, Any]:
    """Log the settings of a box's analysis, and give its metadata with the whole history.

    Parameters
    ----------
    folder
        The box's folder.
    metadata
        What the analysis says of itself.
    from_s
        When it begins.
    """
    current = json.loads(json.dumps(metadata, default=str))
    periods = read_settings(folder, before_s=from_s)
    if not periods or periods[-1].settings != Period.of(from_s, current).settings:
        periods.append(Period.of(from_s, current))
    logged = {each["time_s"] for each in log_lines(folder).of_type("settings")}
    for period in periods[:-1]:
        if period.from_s not in logged:
            append_to_log(folder, "settings", period.from_s, analysis=period.settings)
    if periods[-1].from_s not in logged or periods[-1].from_s == from_s:
        append_to_log(folder, "settings", periods[-1].from_s, analysis=current)
    return dict(current) | {"history": [each.fields() for each in periods]}
