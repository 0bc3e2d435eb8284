"""Writes every ADC count to BDF+ segments that can be opened at any instant."""

from cotside_edge.recorder.folder import RunFolder
from cotside_edge.recorder.layout import Layout, Signal
from cotside_edge.recorder.seconds import Second, SecondCutter
from cotside_edge.recorder.writer import DiskStatus, Recorder

__all__ = ["DiskStatus", "Layout", "Recorder", "RunFolder", "Second", "SecondCutter", "Signal"]
