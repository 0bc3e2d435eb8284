"""Emulated hardware for the real firmware and the real links."""

from cotside_hil.rig.bench import Bench, Fault, LeadOff
from cotside_hil.rig.cyton import EmulatedCyton
from cotside_hil.rig.lsl import EmulatedAmplifier
from cotside_hil.rig.pi import EmulatedPi
from cotside_hil.rig.pico import EmulatedPico

__all__ = [
    "Bench",
    "EmulatedAmplifier",
    "EmulatedCyton",
    "EmulatedPi",
    "EmulatedPico",
    "Fault",
    "LeadOff",
]
