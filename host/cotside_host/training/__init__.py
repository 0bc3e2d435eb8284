"""Fits the seizure classifiers from labelled recordings."""

from cotside_host.training.folds import held_out_models
from cotside_host.training.pipeline import Training, train

__all__ = ["Training", "held_out_models", "train"]
