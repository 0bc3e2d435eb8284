"""Where the page listens, and who may open it. This is the `[page]` section of `box.toml`."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class PageSettings:
    """Any `host` but loopback needs a `token_file`. Port 0 takes any free port.

    `names` are the host names by which people reach the box, besides its addresses and its own
    name. `title` heads the page, such as `Cot 4`.
    """

    host: str = "127.0.0.1"
    port: int = 8080
    token_file: Path | None = None
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    names: tuple[str, ...] = ()
    title: str = ""
