"""From the ADC to numbered blocks of samples."""

from cotside_bridge.blocks import Block, Link, LinkHealth, StreamInfo
from cotside_bridge.errors import CotsideError, LinkError
from cotside_bridge.opening import open_link
from cotside_bridge.settings import LinkSettings

__all__ = [
    "Block",
    "CotsideError",
    "Link",
    "LinkError",
    "LinkHealth",
    "LinkSettings",
    "StreamInfo",
    "open_link",
]
