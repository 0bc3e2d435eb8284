"""`cotside run`"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

FLAGS_VARIABLE = "COTSIDE_RUN_FLAGS"

Duration = Annotated[float | None, typer.Option(help="Stop after this many seconds.")]
Port = Annotated[
    int | None, typer.Option(help="The page's port; by default 8080, or any free one if not.")
]
NoPage = Annotated[bool, typer.Option("--no-page", help="Serve no page.")]


def run(
    source: Annotated[
        str,
        typer.Option(
            help="serial:PORT, cyton:PORT, spi:BUS.CS, lsl:NAME, or file:REC at real speed."
        ),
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
    flags = {"source": source, "out": out, "config": config, "duration": duration}
    flags |= {"port": port, "no_page": no_page, "models": models}
    # Parsing the flags has loaded pydantic, which would stay in the box's memory for days. So the
    # command replaces its process; but not that of a program which has called it as a function.
    if sys.argv[1:2] == ["run"]:
        isolation = "-I" if sys.flags.isolated else "-P"
        python = [sys.executable, isolation, "-m", "cotside_edge.commands.run_process"]
        added = {FLAGS_VARIABLE: json.dumps(flags, default=str), "MALLOC_ARENA_MAX": "1"}
        with suppress(OSError):  # The words of the command stay, for `ps` to show.
            os.execve(sys.executable, [*python, "cotside", *sys.argv[1:]], os.environ | added)
    from cotside_edge.commands.run_process import run_with

    run_with(flags)
