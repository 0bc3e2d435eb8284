"""Model bundles: a folder of parts, and a manifest that describes and checksums them."""

from cotside_edge.bundle.store import Bundle, read_bundle, shipped_bundle_path, write_bundle

__all__ = ["Bundle", "read_bundle", "shipped_bundle_path", "write_bundle"]
