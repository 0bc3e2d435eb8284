"""What each stage costs on this machine, and what the whole box costs when it runs."""

from cotside_hil.bench.report import measure, table

__all__ = ["measure", "table"]
