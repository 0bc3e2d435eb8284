"""The annotations by which a segment of `cotside run` carries its place, gaps and lead-offs."""

import re
from collections.abc import Iterable

from cotside_edge.recordings.spans import merge_spans

SEGMENT_VERSION = 1
# MNE leaves out whatever an annotation that starts with BAD covers.
GAP_MARK = "BAD_gap"

_SEGMENT = re.compile(r"Cotside segment v(\d{1,9})\b(?: from sample (\d{1,18}))?.*")
_LEAD_OFF = re.compile(r"Lead off ((?:\d{1,4}(?:-\d{1,4})?,?)+)")


def segment_mark(first_sample: int) -> str:
    """Says where a segment's first sample lies in its folder."""
    return f"Cotside segment v{SEGMENT_VERSION} from sample {first_sample}"


def read_segment_mark(text: str) -> tuple[int, int] | None:
    """The version and the first sample, or None for any other annotation."""
    found = _SEGMENT.fullmatch(text)
    return (int(found[1]), int(found[2] or 0)) if found else None


def lead_off_mark(channel_indices: Iterable[int]) -> str:
    """Indices count from 0; the text counts from 1, as people do: `Lead off 1,5-7`."""
    spans = merge_spans((int(index), int(index) + 1) for index in channel_indices)
    return "Lead off " + ",".join(f"{b}" if b == a + 1 else f"{a + 1}-{b}" for a, b in spans)


def read_lead_off_mark(text: str) -> list[int]:
    """The channel indices; none for any other annotation."""
    found = _LEAD_OFF.fullmatch(text)
    ranges = [part.split("-") for part in found[1].split(",") if part] if found else []
    return [index for ends in ranges for index in range(int(ends[0]) - 1, int(ends[-1]))]
