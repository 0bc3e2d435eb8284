"""Recordings paired with the seizures that people marked in them."""

from cotside_host.labels.dataset import load_dataset
from cotside_host.labels.records import LabelledRecord, SeizureSpan

__all__ = ["LabelledRecord", "SeizureSpan", "load_dataset"]
