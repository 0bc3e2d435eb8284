from pathlib import Path
from typing import Annotated

import typer


def run(
    source: Annotated[
        str, typer.Option(help="serial:PORT, cyton:PORT, spi:BUS.CS, or file:REC at real speed.")
    ],
    out: Annotated[Path, typer.Option(help="The recording's folder; a restart carries on in it.")],
    config: Annotated[
        Path | None, typer.Option(help="A box.toml. Without one, channels are numbered.")
    ] = None,
    duration: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
) -> None:
    """Record a board and watch it for seizures, until Ctrl-C."""
    from cotside_edge.config import load_config
    from cotside_edge.monitor.session import run_monitor

    print(run_monitor(source, out, load_config(config), duration_s=duration))
