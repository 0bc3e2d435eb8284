"""Puts the monitor on a box as a service, and keeps its model bundles."""

from pathlib import Path

__all__ = ["CONFIG_FILE", "MODELS_FOLDER", "RECORDING_FOLDER"]

CONFIG_FILE = Path("/etc/cotside/box.toml")
RECORDING_FOLDER = Path("/var/lib/cotside/recording")
# Outside the service's own folder, so that it cannot change its model.
MODELS_FOLDER = Path("/var/lib/cotside-models")
