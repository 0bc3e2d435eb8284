"""The keys of `box.toml`, with their types, ranges and defaults."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from cotside_bridge import LinkSettings
from cotside_edge.config.fields import Range
from cotside_edge.montages import AUTOMATIC

UNUSED = "unused"


@dataclass(frozen=True, kw_only=True)
class DetectionConfig:
    model: Path | None = None
    backend: str = "onnx"
    sensitivity: Literal["low", "standard", "high"] = "standard"


@dataclass(frozen=True, kw_only=True)
class RecordingConfig:
    segment_s: Annotated[int, Range(2, 86_400)] = 3600


@dataclass(frozen=True, kw_only=True)
class BoxConfig:
    """`electrodes` names the source's channels in order; without it they are numbered."""

    electrodes: tuple[str, ...] = ()
    montage: str | tuple[str, ...] = AUTOMATIC
    mains_hz: Literal[50, 60, "both"] = "both"
    board: LinkSettings = field(default_factory=LinkSettings)
    detection: DetectionConfig = DetectionConfig()
    recording: RecordingConfig = RecordingConfig()
    # Where it was read from, for messages.
    origin: str = field(default="the default configuration", metadata={"in_file": False})

    @property
    def notches_hz(self) -> tuple[float, ...]:
        return (50.0, 60.0) if self.mains_hz == "both" else (float(self.mains_hz),)
