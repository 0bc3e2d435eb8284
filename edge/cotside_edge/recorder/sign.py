"""The change of sign in a recording that the first release began with a board wired to SRB2."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from cotside_edge.core.damage import segment_files
from cotside_edge.core.logs import log_lines
from cotside_edge.core.signals import Annotation
from cotside_edge.errors import RecordingError
from cotside_edge.recorder.bdf import PAGE_BYTES
from cotside_edge.recordings.segment_check import VOUCHED, own_header

SIGN_ENTRY = "sign_change"
SIGN_MARK = "Sign corrected: the EEG before this was stored upside down"


def ends_in_first_release(folder: Path, before_s: int) -> bool:
    """Tell whether the first release stored the last of a folder's EEG.

    Parameters
    ----------
    folder
        The recording's folder.
    before_s
        Where this run starts.
    """
    segments = [path for first_s, path in segment_files(folder).items() if first_s < before_s]
    for path in reversed(segments):
        with suppress(RecordingError, OSError), path.open("rb") as file:
            # That release did not vouch for its zeros.
            return bool(own_header(path)) and VOUCHED.encode() not in file.read(PAGE_BYTES)
    # No header is left, and that release did not log its signals.
    types = {e["type"] for e in log_lines(folder).of_type("start", "signals")}
    return bool(segments) and "start" in types and "signals" not in types


def sign_changes_s(folder: Path, annotations: Iterable[Annotation] = ()) -> list[float]:
    """Give the moments from which the sign is right, in order.

    Parameters
    ----------
    folder
        The recording's folder.
    annotations
        The signal's, if they have been read. They stand in for a log that has lost the entry.
    """
    logged = {each["time_s"] for each in log_lines(folder).of_type(SIGN_ENTRY)}
    marked = {each.onset_s for each in annotations if each.text.startswith(SIGN_MARK)}
    # A run that stored nothing leaves the next one to log the same change again.
    starts_s, changes_s = list(segment_files(folder)), sorted(logged or marked)
    return [
        time_s
        for time_s, next_s in zip(changes_s, [*changes_s[1:], None], strict=False)
        if next_s is None or any(time_s <= start_s < next_s for start_s in starts_s)
    ]
