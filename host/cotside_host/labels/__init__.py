"""Recordings paired with the seizures that people marked in them."""

from cotside_host.labels.dataset import load_dataset
from cotside_host.labels.records import LabelledRecord, SeizureSpan
from cotside_host.labels.understanding import Dataset

__all__ = ["Dataset", "LabelledRecord", "SeizureSpan", "load_dataset"]
