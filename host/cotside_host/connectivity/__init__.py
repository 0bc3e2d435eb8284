"""Pictures of directed connectivity, and the files that `cotside connectivity` writes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cotside_host.connectivity.plots import (
        draw_arrows,
        draw_matrix,
        graph_figure,
        matrix_figure,
        save_animation,
    )

__all__ = ["draw_arrows", "draw_matrix", "graph_figure", "matrix_figure", "save_animation"]


def __getattr__(name: str) -> Any:
    """The command also runs on the edge install, which has no Matplotlib."""
    if name in __all__:
        return getattr(import_module(f"{__name__}.plots"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
