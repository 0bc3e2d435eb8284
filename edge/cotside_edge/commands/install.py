"""``cotside install`` sets the monitor up as a service."""

from pathlib import Path
from typing import Annotated

import typer


def install(
    source: Annotated[
        str | None, typer.Option(help="The board: serial:PORT, cyton:PORT, spi:BUS.CS or lsl:NAME.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(help="A box.toml to install. By default the one there, or the example."),
    ] = None,
    root: Annotated[
        Path, typer.Option(help="Write the files under this folder, and start nothing.")
    ] = Path("/"),
    example: Annotated[
        bool, typer.Option("--example", help="Print the commented box.toml, and do nothing else.")
    ] = False,
) -> None:
    """Install the monitor as a systemd service that starts at boot."""
    from cotside_edge.config import example_text
    from cotside_edge.deploy.service import install_service

    print(example_text().rstrip() if example else install_service(source, config, root=root))
