"""What a user can choose about detection."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cotside_edge.montages import AUTOMATIC
from cotside_edge.preprocessing.conditioner import MAINS_HZ


@dataclass(frozen=True, kw_only=True)
class DetectionSettings:
    """`model` is a bundle's folder, or None for the shipped one."""

    model: Path | None = None
    backend: str = "onnx"
    montage: str | Sequence[str] = AUTOMATIC
    sensitivity: str = "standard"
    mains_hz: Sequence[float] = MAINS_HZ
