"""From a source's URI to its link."""

from functools import partial

from cotside_bridge.blocks import Link
from cotside_bridge.cyton.session import CytonSession
from cotside_bridge.errors import LinkError
from cotside_bridge.serial_link import SerialLink, Session
from cotside_bridge.serial_port import SerialPort
from cotside_bridge.settings import LinkSettings
from cotside_bridge.spi.port import ReaderPort
from cotside_bridge.spi.wiring import wiring_of
from cotside_bridge.wire.session import DEFAULT_BAUD, WireSession

_BAUDS = {"serial": DEFAULT_BAUD, "cyton": 115_200}


def open_link(uri: str, settings: LinkSettings | None = None) -> Link:
    """Make the link to a board. Nothing touches the board until the link's `open` is called.

    Parameters
    ----------
    uri
        The board: ``serial:PORT``, ``cyton:PORT`` or ``spi:BUS.CS``.
    settings
        What to ask of the board; by default, its own defaults.

    Raises
    ------
    LinkError
        If `uri` names no kind of board, or the settings cannot suit that kind.
    """
    scheme, _, address = uri.partition(":")
    settings = settings or LinkSettings()
    if scheme in ("spi", *_BAUDS):
        settings = settings.for_link(scheme)
    if scheme == "spi":
        session: Session = WireSession(settings)
        session.advice = "The box may be overloaded. Try again."
        return SerialLink(uri, session, partial(ReaderPort, uri, wiring_of(address, settings)))
    if scheme in _BAUDS and address:
        session = CytonSession(settings) if scheme == "cyton" else WireSession(settings)
        baud = settings.baud or _BAUDS[scheme]
        return SerialLink(address, session, partial(SerialPort, address, baud))
    raise LinkError(
        f"{uri!r} is not a board. Write serial:PORT, cyton:PORT or spi:BUS.CS, as in "
        "serial:/dev/ttyACM0. cotside run also takes lsl:NAME and file:REC."
    )
