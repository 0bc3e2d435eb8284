"""The report for the neurologist: one HTML file, with its pictures inside, that prints on A4."""

from cotside_host.report.document import write_report

__all__ = ["write_report"]
