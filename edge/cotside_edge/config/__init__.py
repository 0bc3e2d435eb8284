"""Everything that a user can set about a box, read from one `box.toml`."""

from cotside_edge.config.loading import ConfigError, load_config
from cotside_edge.config.schema import BoxConfig

__all__ = ["BoxConfig", "ConfigError", "load_config"]
