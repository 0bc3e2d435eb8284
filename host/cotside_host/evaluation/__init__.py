"""Scores the detector on labelled recordings or on simulated babies, through the box's own code."""

from cotside_host.evaluation.alarms import AlarmRow
from cotside_host.evaluation.intervals import Estimate
from cotside_host.evaluation.records import SimulatedRecord, simulated_records
from cotside_host.evaluation.report import Report
from cotside_host.evaluation.runs import evaluate, score_records
from cotside_host.evaluation.scores import Scores

__all__ = [
    "AlarmRow",
    "Estimate",
    "Report",
    "Scores",
    "SimulatedRecord",
    "evaluate",
    "score_records",
    "simulated_records",
]
