"""Fuzzes the parsers written here: `python -m cotside_hil.benchmarks.fuzzing --seconds 600`."""

from cotside_hil.benchmarks.fuzzing.runs import PARSERS, fuzz
from cotside_hil.benchmarks.fuzzing.wire import feed, held_bytes

__all__ = ["PARSERS", "feed", "fuzz", "held_bytes"]
