"""``cotside repair`` mends a box's folder after a power cut."""

from pathlib import Path
from typing import Annotated

import typer

from cotside_edge.core.tsv import printable


def repair(
    folder: Annotated[Path, typer.Argument(help="A folder from run.")],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; exit with 1 if anything is amiss.")
    ] = False,
    model: Annotated[
        Path | None, typer.Option(help="The bundle that the box ran, if not the shipped one.")
    ] = None,
) -> None:
    """Mend a run folder after a power cut, and make its derived files again."""
    from cotside_edge.study.repair import check_folder, repair_folder, torn_files

    count = 0
    for mending in () if check else repair_folder(folder, model=model):
        print(printable(str(mending)), flush=True)
        count += 1
    problems, torn = check_folder(folder), torn_files(folder) if check else []
    if torn:
        print(printable(f"To be mended: {', '.join(torn)}."))
    if problems:
        print("The page and the report will say:")
        print(*(f"  {printable(each.text)}" for each in problems), sep="\n")
    elif not torn:
        print(f"{folder} is whole{'.' if count or check else '; there was nothing to mend.'}")
    if check and (problems or torn):
        raise typer.Exit(1)
