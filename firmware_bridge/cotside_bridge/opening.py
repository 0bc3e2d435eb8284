"""From a source's URI to its link."""

from cotside_bridge.blocks import Link
from cotside_bridge.errors import LinkError
from cotside_bridge.serial_link import SerialLink
from cotside_bridge.settings import LinkSettings
from cotside_bridge.wire.session import WireSession


def open_link(uri: str, settings: LinkSettings | None = None) -> Link:
    """The link for `serial:PORT`. Nothing is touched before its `open` is called."""
    scheme, _, address = uri.partition(":")
    settings = settings or LinkSettings()
    if scheme == "serial" and address:
        return SerialLink(address, WireSession(settings))
    raise LinkError(f"{uri!r} is not a board. Write serial:PORT, as in serial:/dev/ttyACM0.")
