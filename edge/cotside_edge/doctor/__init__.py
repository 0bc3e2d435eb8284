"""Checks a box before it is trusted with a baby."""

from cotside_edge.doctor.examination import examine
from cotside_edge.doctor.findings import Finding

__all__ = ["Finding", "examine"]
