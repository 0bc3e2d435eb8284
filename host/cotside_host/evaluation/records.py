"""What can be scored: a labelled file, or a simulated baby that is computed as it is read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cotside_edge.core.signals import Floats, Recording
from cotside_edge.errors import CotsideError
from cotside_edge.recordings import open_recording
from cotside_host.labels import LabelledRecord, load_dataset
from cotside_host.simulation import SimulatedBaby, simulate_baby
from cotside_host.training.synthetic import FIRST_TRAINING_SEED

BABY_S = 1800
_LEAST_HOURS, _MOST_HOURS = 1 / 60, 10_000
# About the share of the Helsinki babies in whom no expert marked a seizure.
_SEIZURE_FREE_EVERY = 3


@dataclass(frozen=True, kw_only=True)
class SimulatedRecord:
    """A simulated baby to score the detector on. It takes the place of a labelled file.

    Parameters
    ----------
    seed, duration_s
        Which baby, and how long.
    has_seizures
        Whether seizures are drawn for it.
    experts
        The name given to its true labels.
    """

    seed: int
    duration_s: int
    has_seizures: bool = True
    experts: tuple[str, ...] = ("truth",)

    @property
    def name(self) -> str:
        """Its name in the tables, such as ``simulated-7``."""
        return f"simulated-{self.seed}"

    @property
    def baby(self) -> str:
        """The same as `name`, since each record is a baby of its own."""
        return self.name

    def simulate(self) -> SimulatedBaby:
        """Give its recording, which is computed as it is read."""
        seizures = None if self.has_seizures else ()
        return simulate_baby(duration_s=self.duration_s, seed=self.seed, seizures=seizures)

    @property
    def marks(self) -> Floats:
        """The truth as [1, second]: 1 for seizure, and 0 for none."""
        marks = np.zeros((1, self.duration_s))
        for seizure in self.simulate().seizures:
            marks[0, round(seizure.onset_s) : round(seizure.onset_s + seizure.duration_s)] = 1
        return marks


Record = LabelledRecord | SimulatedRecord


def simulated_records(hours: float, *, seed: int = 0) -> list[SimulatedRecord]:
    """Choose simulated babies to score the detector on. None of them is ever used in training.

    Each lasts half an hour and has a drawn background and artefacts. Every third has no seizure.

    Parameters
    ----------
    hours
        Their total length. More hours add babies to the same first ones.
    seed
        Chooses the babies.
    """
    if not _LEAST_HOURS <= hours <= _MOST_HOURS:
        raise CotsideError(
            f"{hours:g} hours cannot be simulated. Give from one minute to {_MOST_HOURS} hours."
        )
    if seed < 0:
        raise CotsideError(f"The seed is {seed}, but must be 0 or more.")
    total_s = round(hours * 3600)
    seeds = np.random.default_rng(seed).permutation(FIRST_TRAINING_SEED)
    return [
        SimulatedRecord(
            seed=int(seeds[index]),
            duration_s=min(BABY_S, total_s - index * BABY_S),
            has_seizures=(index + 1) % _SEIZURE_FREE_EVERY != 0,
        )
        for index in range(math.ceil(total_s / BABY_S))
    ]


def choose_records(
    data: Path | None,
    simulated_hours: float | None,
    *,
    seed: int,
    trained: Path | None,
    labelling: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> Sequence[Record]:
    """Give the records that the flags of ``cotside evaluate`` name: labelled or simulated."""
    if (data is None) == (simulated_hours is None):
        raise CotsideError("give either a folder of labelled recordings or --simulated-hours.")
    if trained is not None and data is None:
        raise CotsideError(
            "--trained scores the babies that were held out. For simulated ones, run "
            "`cotside export` and give the bundle as --model."
        )
    if data is None:
        if any(labelling.values()) or any(reading.values()):
            raise CotsideError(
                "simulated babies are not read from files. Drop the flags on reading and labels."
            )
        return simulated_records(simulated_hours or 0, seed=seed)
    return load_dataset(data, **labelling, reading=reading)


def open_record(record: Record, reading: Mapping[str, Any]) -> Recording:
    if isinstance(record, SimulatedRecord):
        return record.simulate()
    return open_recording(record.path, **reading)
