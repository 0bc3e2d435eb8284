"""The optional stages: how each is built, and the order in which they are shed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from cotside_edge.config.schema import StagesConfig
from cotside_edge.connectivity.settings import ConnectivitySettings

if TYPE_CHECKING:  # Each builder imports its own stage, so that one that is off costs no memory.
    from cotside_edge.bundle import Bundle
    from cotside_edge.montages import Montage
    from cotside_edge.signals import Channel
    from cotside_edge.stages import EventDescriber, Stage

SHED_ORDER = ("localization", "connectivity", "outflow", "trends")
_MODULES = {
    "localization": "cotside_edge.localization",
    "connectivity": "cotside_edge.connectivity.live",
    "outflow": "cotside_edge.connectivity.live",
    "trends": "cotside_edge.trends.stage",
}


@dataclass(frozen=True, kw_only=True)
class Setting:
    """All that a stage may be built from."""

    channels: "tuple[Channel, ...]"
    montage: "Montage"
    bundle: "Bundle"
    out_dir: Path
    connectivity: ConnectivitySettings


def switched_on(stages: StagesConfig) -> tuple[str, ...]:
    """In the order of shedding."""
    return tuple(name for name in SHED_ORDER if getattr(stages, name))


def import_stages(stages: StagesConfig) -> None:
    """Ahead of the first sample. One that fails here fails again when it is built, and says so."""
    for name in switched_on(stages):
        with suppress(Exception):
            import_module(_MODULES[name])


def _trends(setting: Setting) -> "Stage":
    from cotside_edge.trends.stage import TrendStage

    return TrendStage(setting.channels, setting.montage, setting.out_dir)


def _connectivity(setting: Setting) -> "Stage":
    from cotside_edge.connectivity.live import ConnectivityStage

    return ConnectivityStage(setting.channels, setting.out_dir, setting.connectivity)


def _outflow(setting: Setting) -> "EventDescriber":
    from cotside_edge.connectivity.live import OutflowDescriber

    return OutflowDescriber(setting.connectivity)


def _localization(setting: Setting) -> "EventDescriber":
    from cotside_edge.localization import EventLocalizer

    return EventLocalizer(setting.bundle)


STAGES: dict[str, Callable[[Setting], "Stage"]] = {"trends": _trends, "connectivity": _connectivity}
DESCRIBERS: dict[str, Callable[[Setting], "EventDescriber"]] = {
    "localization": _localization,
    "outflow": _outflow,
}
