"""Electrode names and places, and what a channel's label says about it."""

from cotside_edge.electrodes.caps import load_cap
from cotside_edge.electrodes.labels import describe_channels
from cotside_edge.electrodes.positions import (
    TEN_TWENTY,
    canonical_electrode,
    electrode_direction,
    side_of,
)
from cotside_edge.electrodes.table import ElectrodeTable, read_electrodes

__all__ = [
    "TEN_TWENTY",
    "ElectrodeTable",
    "canonical_electrode",
    "describe_channels",
    "electrode_direction",
    "load_cap",
    "read_electrodes",
    "side_of",
]
