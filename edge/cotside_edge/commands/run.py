from pathlib import Path
from typing import Annotated

import typer

Duration = Annotated[float | None, typer.Option(help="Stop after this many seconds.")]
Port = Annotated[
    int | None, typer.Option(help="The page's port; by default 8080, or any free one if not.")
]
NoPage = Annotated[bool, typer.Option("--no-page", help="Serve no page.")]


def run(
    source: Annotated[
        str, typer.Option(help="serial:PORT, cyton:PORT, spi:BUS.CS, or file:REC at real speed.")
    ],
    out: Annotated[Path, typer.Option(help="The recording's folder; a restart carries on in it.")],
    config: Annotated[
        Path | None, typer.Option(help="A box.toml. Without one, channels are numbered.")
    ] = None,
    duration: Duration = None,
    port: Port = None,
    no_page: NoPage = False,
    models: Annotated[
        Path | None, typer.Option(help="Use the bundles that `cotside bundle` installs here.")
    ] = None,
) -> None:
    """Record a board and watch it for seizures, until Ctrl-C."""
    from cotside_edge.monitor.__main__ import run_lean

    run_lean(
        source=source,
        out=out,
        config=config,
        duration=duration,
        port=port,
        no_page=no_page,
        models=models,
    )
