"""From raw blocks to clean, quality-marked seconds at the pipeline's own rates."""

from cotside_edge.preprocessing.conditioner import RATE_HZ, SLOW_RATE_HZ, Epoch, Preprocessor
from cotside_edge.preprocessing.quality import Quality
from cotside_edge.preprocessing.resampler import Resampler

__all__ = ["RATE_HZ", "SLOW_RATE_HZ", "Epoch", "Preprocessor", "Quality", "Resampler"]
