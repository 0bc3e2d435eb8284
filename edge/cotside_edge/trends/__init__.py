"""Slow summaries of the EEG, and the files that keep them. Reading them needs no SciPy."""

from cotside_edge.trends.store import Trend, TrendWriter, read_trend

__all__ = ["Trend", "TrendWriter", "read_trend"]
