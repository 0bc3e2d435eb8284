"""The bedside page and its JSON routes."""

from cotside_edge.page.settings import PageSettings

__all__ = ["PageSettings"]
