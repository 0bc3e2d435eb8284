"""Everything that a user can set about a box, read from one `box.toml`."""

from cotside_edge.config.loading import ConfigError, example_text, load_config
from cotside_edge.config.schema import BoxConfig, StagesConfig

__all__ = ["BoxConfig", "ConfigError", "StagesConfig", "example_text", "load_config"]
