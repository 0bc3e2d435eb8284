"""``cotside doctor`` checks a box and its board before use."""

from pathlib import Path
from typing import Annotated

import typer


def doctor(
    source: Annotated[
        str | None, typer.Option(help="The board: serial:PORT, cyton:PORT, spi:BUS.CS or lsl:NAME.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(help="A box.toml. By default the service's, if it is installed.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Where recordings will go. Nothing is left there.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
) -> None:
    """Check a box: link, noise, gain, impedances, bundle, disk and speed. Exits 1 if one fails."""
    from cotside_edge.doctor.examination import examine_box, format_findings

    findings = examine_box(source, config, out=out)
    print(format_findings(findings, as_json=as_json))
    if any(each.status == "failed" for each in findings):
        raise typer.Exit(1)
