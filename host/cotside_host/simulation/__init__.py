"""A simulated newborn: EEG backgrounds, seizures and artefacts, with the truth beside them."""

from cotside_host.simulation.artefacts import ARTEFACTS
from cotside_host.simulation.baby import Parts, SimulatedBaby, simulate_baby
from cotside_host.simulation.background import BACKGROUNDS
from cotside_host.simulation.discharges import Discharge, draw_discharge
from cotside_host.simulation.seizures import SPREADS, Seizure, SeizurePlan
from cotside_host.simulation.waveforms import SEIZURE_KINDS

__all__ = [
    "ARTEFACTS",
    "BACKGROUNDS",
    "SEIZURE_KINDS",
    "SPREADS",
    "Discharge",
    "Parts",
    "Seizure",
    "SeizurePlan",
    "SimulatedBaby",
    "draw_discharge",
    "simulate_baby",
]
