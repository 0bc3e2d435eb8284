"""How large a recording may claim to be. Each is checked before memory is set aside for it."""

from pathlib import Path

from cotside_edge.errors import RecordingError

MAX_CHANNELS = 1024
MAX_RATE_HZ = 100_000.0
MIN_RATE_HZ = 1e-4
MAX_DURATION_S = 366 * 86_400.0
# In one file. A damaged time stamp would otherwise mean months of unknown seconds to write.
MAX_GAP_S = 14 * 86_400.0
MAX_RECORDS = 100_000_000
MAX_ROWS = 100_000_000  # of a text export
MAX_ANNOTATIONS = 1_000_000
MAX_ANNOTATION_BYTES = 2 << 20  # in one data record


def check_limit(path: Path, what: str, value: float, limit: float) -> None:
    """Refuse a file that claims too large a size.

    Parameters
    ----------
    path
        The file.
    what
        The quantity, in words.
    value, limit
        What the file claims, and the most that is allowed.
    """
    if not value <= limit:
        raise RecordingError(
            f"{path}: {what} is {min(value, 1e300):,.10g}, and the limit is {limit:,.10g}. "
            "If the file is not damaged, export a smaller part of it."
        )
