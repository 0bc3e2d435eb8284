"""Turns trained classifiers into a bundle for the box."""

from cotside_host.export.assemble import export_bundle

__all__ = ["export_bundle"]
