from pathlib import Path
from typing import Annotated

import typer


def train(
    data: Annotated[Path, typer.Argument(help="A folder of labelled recordings.")],
    out: Annotated[Path, typer.Option(help="Folder for the trained model.")],
) -> None:
    """Fit the seizure classifier to labelled recordings."""
    from cotside_host.labels import load_dataset
    from cotside_host.training.discriminant import train_discriminant
    from cotside_host.training.trained import save_trained

    greene = train_discriminant(load_dataset(data))
    save_trained(out, {"greene": greene})
    print(f"Wrote {out}: {greene.description['scores']}")
