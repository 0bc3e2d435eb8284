from pathlib import Path
from typing import Annotated

import typer


def demo(
    out: Annotated[
        Path | None, typer.Option(help="Keep the recording in this folder; by default it is not.")
    ] = None,
    duration: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
) -> None:
    """Watch a simulated baby on an emulated board. A seizure starts within the first minute."""
    from cotside_hil.demo import run_demo

    print(run_demo(out, duration_s=duration))
