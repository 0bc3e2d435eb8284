"""The optional stages: how each is built, and the order in which they are shed.

The recording process reads this too, so each stage is imported only when it is wanted.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.config.loading import ConfigError, electrode_labels
from cotside_edge.config.schema import BoxConfig, StagesConfig
from cotside_edge.core.events import EventWindow
from cotside_edge.core.signals import Channel
from cotside_edge.core.tsv import Cell
from cotside_edge.electrodes import describe_channels
from cotside_edge.electrodes.montages import Montage
from cotside_edge.errors import CotsideError

if TYPE_CHECKING:
    from cotside_edge.bundle import Bundle
    from cotside_edge.detection import Decision
    from cotside_edge.preprocessing import Epoch
    from cotside_edge.results.trends import TrendBuffer

SHED_ORDER = ("localization", "connectivity", "outflow", "trends")


class Stage(Protocol):
    """Works on each second and stores its own results.

    Seconds come in order, but those during which the stage was shed are left out.
    """

    def push(self, epoch: "Epoch", decision: "Decision") -> None:
        """Take a second.

        Parameters
        ----------
        epoch
            One second of the filtered signal.
        decision
            The detector's decision on it.
        """

    def close(self) -> None:
        """Store what is left."""


class EventDescriber(Protocol):
    """Says more about each event, such as where it is."""

    def describe(self, window: EventWindow) -> Mapping[str, Cell]:
        """Give further columns for the event's row in ``events.tsv``.

        Parameters
        ----------
        window
            The event's EEG.
        """


@dataclass(frozen=True, kw_only=True)
class StageInputs:
    """All that a stage may be built from."""

    channels: tuple[Channel, ...]
    montage: Montage
    bundle: "Bundle"
    # The results' folder or, for an analysis without files, where its trends gather by name.
    out: "Path | dict[str, TrendBuffer]"
    connectivity: ConnectivitySettings


def _trends() -> Callable[[StageInputs], Stage]:
    from cotside_edge.trends.stage import TrendStage

    return lambda given: TrendStage(given.channels, given.montage, given.out)


def _connectivity() -> Callable[[StageInputs], Stage]:
    from cotside_edge.connectivity.live import ConnectivityStage

    def build(given: StageInputs) -> Stage:
        if not isinstance(given.out, Path):
            raise CotsideError("the connectivity trend needs a folder for its results.")
        return ConnectivityStage(given.channels, given.out, given.connectivity)

    return build


def _outflow() -> Callable[[StageInputs], EventDescriber]:
    from cotside_edge.connectivity.live import OutflowDescriber

    return lambda _: OutflowDescriber()


def _localization() -> Callable[[StageInputs], EventDescriber]:
    from cotside_edge.localization import EventLocalizer

    return lambda given: EventLocalizer(given.bundle)


# Each of these imports its stage, and returns what builds it.
STAGES = {"trends": _trends, "connectivity": _connectivity}
DESCRIBERS = {"localization": _localization, "outflow": _outflow}


def switched_on(stages: StagesConfig) -> tuple[str, ...]:
    """Name the optional stages that run, in the order in which they are shed.

    Parameters
    ----------
    stages
        The switches.
    """
    return tuple(name for name in SHED_ORDER if getattr(stages, name))


def import_stages(stages: StagesConfig) -> None:
    """Load stages ahead of the first sample. One that fails is logged, and costs no detection.

    Parameters
    ----------
    stages
        Which ones.
    """
    for name, load in (*STAGES.items(), *DESCRIBERS.items()):
        try:
            if getattr(stages, name):
                load()
        except Exception:  # It fails again when it is built, which raises the alarm.
            logging.getLogger(__name__).exception("The %s stage cannot be loaded:", name)


def check_connectivity(config: BoxConfig) -> None:
    """Refuse connectivity channels that the box does not have.

    This is apart from the config's other checks, since it needs SciPy and the recorder has none.

    Parameters
    ----------
    config
        The box's settings.
    """
    if config.electrodes and config.connectivity.channels:
        from cotside_edge.connectivity.selection import select

        channels = describe_channels(electrode_labels(config.electrodes), 0.0)
        try:
            select(channels, config.connectivity.channels)
        except CotsideError as error:
            raise ConfigError(f"{config.origin}: connectivity.channels: {error}") from None
