"""Every inverse method by its name. MNE is imported only for those that need it."""

from collections.abc import Callable
from functools import partial
from typing import Any

from cotside_edge.localization import Localization, LocalizationSettings, SourceGrid
from cotside_edge.localization.localizer import localize_span
from cotside_edge.localization.settings import METHODS, choose
from cotside_edge.localization.spans import Span

ALL_METHODS = (*METHODS, "wmne", "dspm", "sloreta")

Method = Callable[[Span, SourceGrid], Localization]


def inverse_method(name: str, **settings: Any) -> Method:
    """Keywords are the other fields of `LocalizationSettings`."""
    name = choose("method", name, ALL_METHODS)
    if name in METHODS:
        return partial(localize_span, settings=LocalizationSettings(method=name, **settings))
    from cotside_host.inverse.minimum_norm import localize_minimum_norm

    return partial(localize_minimum_norm, settings=LocalizationSettings(**settings), method=name)
