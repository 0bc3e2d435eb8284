"""Source localization with NumPy and SciPy alone: TF-MUSIC, MUSIC and RAP-MUSIC."""

from cotside_edge.localization.lookup import SourceGrid, make_lookup, read_lookup

__all__ = ["SourceGrid", "make_lookup", "read_lookup"]
