"""Mends the segments of earlier runs, from a thread, while the box records."""

import logging
import threading

from cotside_edge.errors import CotsideError
from cotside_edge.recorder import RunFolder
from cotside_edge.recorder.mending import mend_segments

# A power cut spoils what was written last. To read days at each start would crowd the card.
_SEARCH_BYTES = 1 << 30
_CLOSE_TIMEOUT_S = 10.0


class SegmentMender:
    """Starts at once. What it does not reach, every reader still skips.

    Parameters
    ----------
    folder
        The folder that this run records to.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._is_closed = folder, False
        self._thread = threading.Thread(target=self._work, name="mender", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Give it a little time to finish."""
        self._thread.join(_CLOSE_TIMEOUT_S)
        self._is_closed = True

    def _work(self) -> None:
        try:
            for mending in mend_segments(
                self._folder.path,
                time_s=self._folder.first_second,
                before_s=self._folder.first_second,
                search_bytes=_SEARCH_BYTES,
                go_on=lambda: not self._is_closed,
            ):
                logging.getLogger(__name__).warning("Mended %s", mending)
        except (OSError, CotsideError) as error:
            logging.getLogger(__name__).warning("The segments could not be mended: %s", error)
