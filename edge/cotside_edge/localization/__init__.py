"""Source localization with NumPy and SciPy alone: TF-MUSIC, MUSIC and RAP-MUSIC."""

from cotside_edge.localization.events import EventLocalizer
from cotside_edge.localization.localizer import localize
from cotside_edge.localization.lookup import SourceGrid, make_lookup, read_lookup
from cotside_edge.localization.settings import LocalizationSettings
from cotside_edge.localization.sources import Localization, Source, write_sources

__all__ = [
    "EventLocalizer",
    "Localization",
    "LocalizationSettings",
    "Source",
    "SourceGrid",
    "localize",
    "make_lookup",
    "read_lookup",
    "write_sources",
]
