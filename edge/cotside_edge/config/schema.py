"""The keys of `box.toml`, with their types, ranges and defaults."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from cotside_bridge import LinkSettings
from cotside_edge.config.connectivity import ConnectivitySettings
from cotside_edge.config.fields import Range
from cotside_edge.electrodes.montages import AUTOMATIC
from cotside_edge.errors import CotsideError

UNUSED = "unused"
MAINS_HZ = (50.0, 60.0)

Priority = Literal["low", "medium", "high"]

_Backend = Literal["onnx", "onnx-int8", "litert", "fixed", "greene"]
_Sensitivity = Literal["low", "standard", "high"]
_Budget = Annotated[float, Range(0.01, 60_000)]


def is_unused(electrode: str) -> bool:
    """Tell whether an entry of ``electrodes`` stands for an input that has none.

    Parameters
    ----------
    electrode
        The entry.
    """
    name = electrode.strip().lower()
    return name in ("", "-") or name.startswith(UNUSED)


@dataclass(frozen=True, kw_only=True)
class DetectionSettings:
    """How seizures are looked for. The first three are the ``[detection]`` section of a box.

    Parameters
    ----------
    model
        A bundle's folder, or None for the shipped one.
    backend
        Which of the bundle's parts to run: ``onnx``, ``onnx-int8``, ``litert``, ``fixed`` or
        ``greene``.
    sensitivity
        ``low``, ``standard`` or ``high``. It chooses the threshold, and changes no probability.
    montage
        ``auto``, a standard montage's name, or pairs such as ``["C3-P3", "C4-P4"]``.
    mains_hz
        The frequencies to notch out.
    """

    model: Path | None = None
    backend: str = field(default="onnx", metadata={"file_type": _Backend})
    sensitivity: str = field(default="standard", metadata={"file_type": _Sensitivity})
    montage: str | Sequence[str] = field(default=AUTOMATIC, metadata={"in_file": False})
    mains_hz: Sequence[float] = field(default=MAINS_HZ, metadata={"in_file": False})


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """Where the page listens, and who may open it.

    Parameters
    ----------
    host, port
        Any host but loopback needs a `token_file`. Port 0 takes any free port.
    token_file
        A file that holds the secret which viewers must give.
    tls_certificate, tls_key
        With both, the page is served over HTTPS.
    names
        The host names by which people reach the box, besides its addresses and its own name.
    title
        What heads the page, such as ``Cot 4``.
    enabled
        Whether a running box serves the page at all.
    """

    host: str = "127.0.0.1"
    port: Annotated[int, Range(0, 65_535)] = 8080
    token_file: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    names: tuple[str, ...] = ()
    title: str = ""
    enabled: bool = True


# The released names of those two sections.
DetectionConfig, PageConfig = DetectionSettings, PageSettings


@dataclass(frozen=True, kw_only=True)
class RecordingConfig:
    """The ``[recording]`` section.

    Parameters
    ----------
    segment_s
        The length of each BDF+ file.
    """

    segment_s: Annotated[int, Range(2, 86_400)] = 3600


@dataclass(frozen=True, kw_only=True)
class StagesConfig:
    """Which optional stages run: the ``[stages]`` section. Recording and detection always do.

    Parameters
    ----------
    trends
        The aEEG, suppression, spectrogram, asymmetry and burden.
    connectivity
        Directed connectivity each second, as a trend.
    outflow
        The electrodes that drive each event.
    localization
        The side, region and position of each event.
    """

    trends: bool = True
    connectivity: bool = True
    outflow: bool = True
    localization: bool = True


@dataclass(frozen=True, kw_only=True)
class BudgetsConfig:
    """How long each stage may take: the ``[budgets]`` section.

    Parameters
    ----------
    decision_ms
        From a second's last sample to its decision. Staying over it sheds a stage.
    recording_ms
        From a second's last sample to its being synced to the disk.
    preprocessing_ms, detection_ms, results_ms, trends_ms, connectivity_ms
        For each second of signal.
    outflow_ms, localization_ms
        For each description of an event.
    """

    decision_ms: _Budget = 100
    recording_ms: _Budget = 500
    preprocessing_ms: _Budget = 30
    detection_ms: _Budget = 50
    results_ms: _Budget = 500
    trends_ms: _Budget = 100
    connectivity_ms: _Budget = 200
    outflow_ms: _Budget = 2000
    localization_ms: _Budget = 2000


@dataclass(frozen=True, kw_only=True)
class AlarmsConfig:
    """When alarms are raised, and how they leave the box: the ``[alarms]`` section.

    Parameters
    ----------
    burden_min_per_h
        The minutes of seizure in the last hour that raise the burden alarm.
    disk_low_h
        It warns when the disk has room for fewer hours than this.
    longest_silence_s
        The longest that alarms can be silenced for.
    reminder_s
        An acknowledged alarm of medium or high priority sounds again if it lasts this long.
    gpio_pin, gpio_priority
        A GPIO line, which is active while an alarm of that priority or above sounds.
    gpio_chip
        The lines' chip, if it is not the Pi's header.
    gpio_active_low
        Whether `gpio_pin` is low while it is active.
    gpio_button_pin
        A push button from this line to ground acknowledges an alarm.
    webhook
        An address to which each change of an alarm is posted as JSON.
    """

    burden_min_per_h: Annotated[float, Range(0.1, 60)] = 12
    disk_low_h: Annotated[float, Range(0, 1000)] = 12
    longest_silence_s: Annotated[float, Range(0, 3600)] = 600
    reminder_s: Annotated[float, Range(10, 86_400)] = 600
    gpio_pin: Annotated[int, Range(0, 1023)] | None = None
    gpio_chip: str | None = None
    gpio_active_low: bool = False
    gpio_priority: Priority = "medium"
    gpio_button_pin: Annotated[int, Range(0, 1023)] | None = None
    webhook: str | None = None

    def __post_init__(self) -> None:
        if self.gpio_button_pin is not None and self.gpio_button_pin == self.gpio_pin:
            raise CotsideError("gpio_button_pin is the same as gpio_pin. Give each its own line.")
        if self.webhook is not None and not _is_web_address(self.webhook):
            raise CotsideError(
                "webhook must be an address such as https://pager.example/cot4, in ASCII and "
                "with no user name or space in it."
            )


def _is_web_address(text: str) -> bool:
    try:
        url = urlsplit(text)
        has_place = bool(url.hostname) and url.port != 0 and url.username is None
    except ValueError:
        return False
    is_plain = text.isascii() and text.isprintable() and " " not in text
    return url.scheme in ("http", "https") and has_place and is_plain


@dataclass(frozen=True, kw_only=True)
class LslConfig:
    """Lab Streaming Layer: the ``[lsl]`` section. All but `outlet` is for an ``lsl:`` source.

    Parameters
    ----------
    source_id, host
        Which stream is meant, if several have its name.
    unit
        The unit of the stream's voltages, in place of what it says of them.
    scale
        What to multiply those values by to get that unit, as for a stream of raw counts.
    range_mv
        The largest voltage that is recorded, either way. It is spread over 24 bits.
    markers
        The names of the marker streams to record; by default those from the amplifier's computer.
    outlet
        The name under which to publish the probability and the events. Without it, nothing is.
    """

    source_id: str | None = None
    host: str | None = None
    unit: str | None = None
    scale: float = 1.0
    range_mv: Annotated[float, Range(1, 5000)] = 187.5
    markers: tuple[str, ...] | None = None
    outlet: str | None = None

    def __post_init__(self) -> None:
        if self.unit not in (None, "V", "mV", "uV", "µV", "nV"):
            raise CotsideError(f'unit is {self.unit!r}, but must be "V", "mV", "uV" or "nV".')
        if not 0 < abs(self.scale) < float("inf") or (self.scale != 1 and self.unit is None):
            raise CotsideError("scale must be a number other than 0, and needs unit beside it.")
        if self.outlet is not None and not (self.outlet.strip() and self.outlet.isprintable()):
            raise CotsideError('outlet must be a name, such as "cot4". Leave it out for none.')


@dataclass(frozen=True, kw_only=True)
class BoxConfig:
    """Everything that can be set about a box, as `load_config` reads it from ``box.toml``.

    Parameters
    ----------
    electrodes
        A name for each of the source's channels, in order. Without it they are numbered.
    montage
        ``auto``, a standard montage's name, or pairs such as ``("C3-P3", "C4-P4")``.
    mains_hz
        The frequency to notch out: 50, 60 or ``both``.
    board
        What to ask of the board.
    detection
        The model, its backend and the sensitivity. Its montage and mains are replaced by those
        above.
    recording
        How the signal is stored.
    stages
        Which optional stages run.
    connectivity
        How connectivity is estimated.
    budgets
        How long each stage may take.
    alarms
        When alarms are raised, and how they leave the box.
    page
        Where the page listens, and who may open it.
    lsl
        How to read an ``lsl:`` source, and whether to publish the decisions.
    origin
        Where it was read from, for messages.
    """

    electrodes: tuple[str, ...] = ()
    montage: str | tuple[str, ...] = AUTOMATIC
    mains_hz: Literal[50, 60, "both"] = "both"
    board: LinkSettings = field(default_factory=LinkSettings)
    detection: DetectionSettings = field(default_factory=DetectionSettings)
    recording: RecordingConfig = RecordingConfig()
    stages: StagesConfig = StagesConfig()
    connectivity: ConnectivitySettings = field(default_factory=ConnectivitySettings)
    budgets: BudgetsConfig = BudgetsConfig()
    alarms: AlarmsConfig = AlarmsConfig()
    page: PageSettings = field(default_factory=PageSettings)
    lsl: LslConfig = LslConfig()
    origin: str = field(default="the default configuration", metadata={"in_file": False})

    def __post_init__(self) -> None:
        # The file gives these two above its sections, since the recording shares them.
        detection = replace(self.detection, montage=self.montage, mains_hz=self.notches_hz)
        object.__setattr__(self, "detection", detection)
        if self.electrodes:
            unused = tuple(n for n, name in enumerate(self.electrodes[:128], 1) if is_unused(name))
            object.__setattr__(self, "board", replace(self.board, unused=unused or None))

    @property
    def notches_hz(self) -> tuple[float, ...]:
        """The frequencies that `mains_hz` stands for."""
        return MAINS_HZ if self.mains_hz == "both" else (float(self.mains_hz),)
