"""From epochs to a seizure probability each second, and events."""

from cotside_edge.config.schema import DetectionSettings
from cotside_edge.core.events import SeizureEvent
from cotside_edge.core.rhythms import Rhythm
from cotside_edge.detection.detector import Decision, Detector
from cotside_edge.detection.model import Model, load_model

__all__ = [
    "Decision",
    "DetectionSettings",
    "Detector",
    "Model",
    "Rhythm",
    "SeizureEvent",
    "load_model",
]
