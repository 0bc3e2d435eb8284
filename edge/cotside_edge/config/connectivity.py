"""What a user can choose about connectivity, on the box and for a stored signal.

`ModelSettings` declares and checks what the two share. Each adds only what is its own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from cotside_edge.errors import CotsideError

LOWEST_FORGETTING = 0.8
HIGHEST_ORDER = 40
HIGHEST_HZ = 30.0
# The title of each measure, by its key.
MEASURES = {
    "pdc": "PDC",
    "gpdc": "Generalized PDC",
    "opdc": "OPDC",
    "gopdc": "Generalized OPDC",
    "dtf": "DTF",
    "ffdtf": "ffDTF",
    "pcoh": "Partial coherence",
    "ddtf": "dDTF",
}


def check_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a number that is out of range, with a `CotsideError`.

    Parameters
    ----------
    name
        What to call it in the message.
    value, low, high
        The number, and the least and the most that it may be.
    """
    if not low <= value <= high:
        raise CotsideError(f"{name} is {value:g}, but must be from {low:g} to {high:g}.")


def measure_name(text: str) -> str:
    """Give the key of a measure, or raise `CotsideError` if there is none.

    Parameters
    ----------
    text
        Its key or its title, in any case.
    """
    wanted = " ".join(text.lower().replace("-", " ").replace("_", " ").split())
    for name, title in MEASURES.items():
        if wanted in (name, title.lower()):
            return name
    raise CotsideError(f"there is no measure {text!r}. Choose from {', '.join(MEASURES)}.")


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """The autoregressive model, and the measure that is read from it. See `Options`."""

    measure: str = "pdc"
    order: int | str = "sbc"
    forgetting: float | None = None
    channels: Sequence[str] | None = None

    _ORDER_CRITERIA: ClassVar[tuple[str, ...]] = ("sbc", "aic")

    def __post_init__(self) -> None:
        object.__setattr__(self, "measure", measure_name(self.measure))
        if isinstance(self.channels, str):
            object.__setattr__(self, "channels", self.channels.split(","))
        if self.order not in (*self._ORDER_CRITERIA, *range(1, HIGHEST_ORDER + 1)):
            criteria = "".join(f", or {each}" for each in self._ORDER_CRITERIA)
            raise CotsideError(
                f"order is {self.order!r}, but must be a whole number from 1 to "
                f"{HIGHEST_ORDER}{criteria}."
            )
        if self.forgetting is not None:
            check_range("forgetting", self.forgetting, LOWEST_FORGETTING, 1)


@dataclass(frozen=True, kw_only=True)
class ConnectivitySettings(ModelSettings):
    """The ``[connectivity]`` table of ``box.toml``.

    Parameters
    ----------
    measure, order, forgetting
        As in `Options`, for the trend. The box offers the PDC family alone, and needs a number for
        the order, since it has no signal yet to choose one from.
    channels
        Those of the trend. By default up to 19 EEG channels, those of the 10-20 system first.
    band_hz
        The band over which links are averaged in the trend.
    """

    # The file is read by these narrower types.
    measure: Literal["pdc", "gpdc", "opdc", "gopdc"] = "pdc"
    order: int = 4
    channels: tuple[str, ...] = ()
    band_hz: tuple[float, ...] = (1.0, 13.0)

    _ORDER_CRITERIA: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.band_hz) != 2 or not 0 <= self.band_hz[0] < self.band_hz[1] <= HIGHEST_HZ:
            raise CotsideError(
                f"band_hz is {list(self.band_hz)}, but must be a lower and a higher frequency "
                f"from 0 to {HIGHEST_HZ:g}, such as [1, 13]."
            )
        if len(self.channels) == 1:
            raise CotsideError("channels names one channel, but a link needs two. Name more.")


@dataclass(frozen=True, kw_only=True)
class Options(ModelSettings):
    """The choices for the analysis of a stored signal.

    Parameters
    ----------
    measure
        ``pdc``, ``gpdc``, ``opdc``, ``gopdc``, ``dtf``, ``ffdtf``, ``pcoh`` or ``ddtf``.
    order
        The autoregressive model's order, from 1 to 40, or ``sbc`` or ``aic`` to choose it.
    forgetting
        The filter's forgetting factor λ, from 0.8 to 1. By default it suits the channel count.
    channels
        Names, pairs such as ``C3-P3``, or a montage's name. By default all the good EEG, or
        without `preprocess` every good channel.
    reference
        ``average``, or an electrode. By default the signals stay as they were recorded.
    preprocess
        Whether to apply the box's filters and quality rules, and work at 64 Hz (128 Hz with
        `events`).
    start_s, stop_s
        The span to analyse; by default all of it.
    step_s
        The time between results. By default at most 0.25 s, or longer to keep them under 256 MB.
    freqs_hz
        The frequencies. By default 0.5 to 30 Hz, or without `preprocess` up to half the rate.
    surrogates
        How many shuffled copies to test each link against; 50 is usual.
    events
        Locks the analysis to stimuli: an annotation's text, a trigger channel's name, or the
        onsets in seconds.
    epoch_s
        With `events`, the time analysed after each.
    level
        The confidence level of either test.
    workers, seed
        The threads for the surrogates (by default one a core), and the seed of their shuffling.
    direction
        Whether to test which electrode leads, in a way that instant mixing fails. A stimulus-locked
        analysis has no such test.
    keep_dependent
        Whether to model bridged and interpolated channels too, though their links are false.

    Raises
    ------
    CotsideError
        If a value is out of range, or both tests are asked for.
    """

    reference: str | None = None
    preprocess: bool = False
    start_s: float = 0.0
    stop_s: float | None = None
    step_s: float | None = None
    freqs_hz: Sequence[float] | None = None
    surrogates: int = 0
    events: str | Sequence[float] | None = None
    epoch_s: float = 1.0
    level: float = 0.99
    workers: int | None = None
    seed: int = 0
    direction: bool = True
    keep_dependent: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value, low, high in (
            ("the step", self.step_s, 1e-6, 86_400),
            ("the number of surrogates", self.surrogates, 0, 10_000),
            ("the epoch", self.epoch_s, 0.01, 60),
            ("the level", self.level, 0.5, 0.9999),
            ("workers", self.workers, 1, 1024),
        ):
            if value is not None:
                check_range(name, value, low, high)
        stop_s = math.inf if self.stop_s is None else self.stop_s
        if not 0 <= self.start_s < stop_s:
            raise CotsideError(
                f"the span starts at {self.start_s:g} s and stops at {stop_s:g} s. Start at 0 or "
                "later, and before the stop."
            )
        if self.surrogates and self.events is not None:
            raise CotsideError("surrogates and events are two different tests. Choose one.")
