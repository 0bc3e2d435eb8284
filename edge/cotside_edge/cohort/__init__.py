"""Maps a function over many recordings, on local cores or a Dask cluster, and resumes."""

from cotside_edge.cohort.runner import SUMMARY_FILE, Outcome, raise_for_failures, run_cohort

__all__ = ["SUMMARY_FILE", "Outcome", "raise_for_failures", "run_cohort"]
