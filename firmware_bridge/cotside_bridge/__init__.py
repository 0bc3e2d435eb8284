"""From the ADC to numbered blocks of samples."""

from cotside_bridge.blocks import Block, Link, StreamInfo
from cotside_bridge.errors import CotsideError, LinkError

__all__ = ["Block", "CotsideError", "Link", "LinkError", "StreamInfo"]
