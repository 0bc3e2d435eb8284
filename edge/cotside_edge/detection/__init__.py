"""From epochs to a seizure probability each second, and events."""

from cotside_edge.detection.detector import Decision, Detector
from cotside_edge.detection.events import SeizureEvent
from cotside_edge.detection.model import Model, load_model
from cotside_edge.detection.settings import DetectionSettings

__all__ = ["Decision", "DetectionSettings", "Detector", "Model", "SeizureEvent", "load_model"]
