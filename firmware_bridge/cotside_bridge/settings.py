"""What to ask of a board."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from cotside_bridge.errors import LinkError

Signal = Literal["electrodes", "test", "shorted", "impedance"]
Reference = Literal["srb1", "srb2", "differential"]

GAINS = (1, 2, 4, 6, 8, 12, 24)
CHANNEL_COUNTS = range(1, 129)
RATES_HZ = range(250, 1001)

_ALLOWED: dict[str, range | tuple[object, ...]] = {
    "channels": CHANNEL_COUNTS,
    # 125 is the rate of a Cyton with its Daisy module.
    "rate_hz": range(125, RATES_HZ.stop),
    "gain": GAINS,
    "reference": get_args(Reference),
    "signal": get_args(Signal),
    "baud": range(9600, 12_000_001),
    "spi_hz": range(100_000, 20_000_001),
}
_LIMITS = {"series_ohm": (0, 1_000_000), "current_na": (3, 9)}

# A PiEEG's resistor and current are a third party's measurements: see docs/first-day.md.
_PIEEG = {"series_ohm": 5400.0, "current_na": 5.2}
_PIEEG_16 = {"chip_select_pins": (19,), "further_drdy_pins": (13,), "shared_clock": False}
_CYTON = {"series_ohm": 2200.0}
# For each known board: its link, and the settings that it implies.
MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "pieeg-8": ("spi", {**_PIEEG, "spi_hz": 2_000_000}),
    "pieeg-16": ("spi", {**_PIEEG, **_PIEEG_16}),
    "cyton": ("cyton", {**_CYTON, "channels": 8}),
    "cyton-daisy": ("cyton", {**_CYTON, "channels": 16}),
}
_PRESETS = {"pieeg": "pieeg-8", "pieeg-16": "pieeg-16"}


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    """What to ask of a board: the ``[board]`` section of ``box.toml``.

    None leaves a setting to the board or its `model`, and a board refuses what it cannot do. The
    settings from `preset` on are for ``spi:`` alone, and their pins are GPIO line numbers.

    Parameters
    ----------
    model
        A known board, whose wiring and resistors then need no typing: ``pieeg-8``, ``pieeg-16``,
        ``cyton`` or ``cyton-daisy``.
    channels
        How many channels to read, from 1 to 128.
    rate_hz
        The sampling rate.
    gain
        1, 2, 4, 6, 8, 12 or 24.
    reference
        How the reference electrode is wired: ``srb1``, ``srb2`` or ``differential``.
    bias
        Whether to drive the bias electrode.
    lead_off
        Whether to sense which leads are off.
    signal
        What to convert: ``electrodes``, the chip's ``test`` signal, ``shorted`` inputs, or the
        electrodes with the current that measures ``impedance``.
    unused
        The inputs without an electrode, counted from 1. They get no current, and stay out of the
        bias average. A ``box.toml`` names them among its ``electrodes``.
    series_ohm
        The board's own resistor in each input, which is taken off the impedances.
    current_na
        The current that truly flows when 6 nA are asked for. It only scales the impedances.
    baud
        For ``serial:`` through a UART. A USB board ignores it.
    preset
        The released name of `model`, which knew ``pieeg`` and ``pieeg-16``.
    drdy_pin, reset_pin, start_pin
        The lines of the chips' DRDY, RESET and START. The last two need not be wired.
    chip_select_pins
        A line for each chip after the first.
    further_drdy_pins
        The DRDY line of each chip after the first, if those run on oscillators of their own.
    daisy_chain
        Whether the chips form a chain on one chip select.
    shared_clock
        Whether the first chip drives the clock of the others.
    spi_hz
        The bus's clock.
    gpio_chip
        The chip of those lines, if it is not the Pi's header.
    """

    model: str | None = None
    channels: int | None = None
    rate_hz: int | None = None
    gain: int | None = None
    reference: Reference | None = None
    bias: bool | None = None
    lead_off: bool | None = None
    signal: Signal = "electrodes"
    unused: tuple[int, ...] | None = field(default=None, metadata={"in_file": False})
    series_ohm: float | None = None
    current_na: float | None = None
    baud: int | None = None
    preset: str | None = None
    drdy_pin: int | None = None
    reset_pin: int | None = None
    start_pin: int | None = None
    chip_select_pins: tuple[int, ...] | None = None
    further_drdy_pins: tuple[int, ...] | None = None
    daisy_chain: bool | None = None
    shared_clock: bool | None = None
    spi_hz: int | None = None
    gpio_chip: str | None = None

    def __post_init__(self) -> None:
        for name, allowed in _ALLOWED.items():
            value = getattr(self, name)
            if value is not None and (isinstance(value, bool) or value not in allowed):
                raise LinkError(f"{name} is {value!r}, but must be {_describe(allowed)}.")
        for name, (low, high) in _LIMITS.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise LinkError(f"{name} is {value!r}, but must be from {low} to {high}.")
        if not set(self.unused or ()) <= set(CHANNEL_COUNTS):
            raise LinkError(f"unused is {self.unused}, but inputs are counted from 1 to 128.")
        if self.model is not None and self.model.strip().lower() not in MODELS:
            raise LinkError(f"model is {self.model!r}, but must be {_describe(tuple(MODELS))}.")
        if self.model is not None and self.preset is not None:
            raise LinkError("model and preset both name the board. Remove preset.")

    def for_link(self, link: str) -> "LinkSettings":
        """Fill in what the board's model implies, wherever nothing else is set.

        Parameters
        ----------
        link
            ``serial``, ``cyton`` or ``spi``.
        """
        name = (self.model or "").strip().lower()
        if self.preset is not None and link == "spi":
            name = _PRESETS.get(self.preset.strip().lower(), "")
            if not name:
                raise LinkError(f"preset is {self.preset!r}, but must be {' or '.join(_PRESETS)}.")
        needed, implied = MODELS.get(name, (link, _CYTON if link == "cyton" else {}))
        if needed != link:
            raise LinkError(
                f"a {name} is read with --source {needed}:..., not {link}:.... Correct the source, "
                "or model."
            )
        unset = {key: value for key, value in implied.items() if getattr(self, key) is None}
        return replace(self, **unset)


def _describe(allowed: range | tuple[object, ...]) -> str:
    if isinstance(allowed, range):
        return f"a whole number from {allowed[0]} to {allowed[-1]}"
    return "one of " + ", ".join(map(str, allowed))
