"""`cotside head`"""

import typer

head = typer.Typer(help="Build and inspect newborn head models.", no_args_is_help=True)
