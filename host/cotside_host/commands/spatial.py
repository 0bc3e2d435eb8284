"""`cotside spatial`"""

import typer

spatial = typer.Typer(help="Measure how EEG spreads over the scalp.", no_args_is_help=True)
