"""Flags that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from cotside_edge.errors import CotsideError

# The keywords of `open_recording`.
Reading = dict[str, Any]
Command = Callable[..., None]

Workers = Annotated[
    int | None, typer.Option(min=1, help="Recordings at a time.  [default: one for each core]")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster, not locally.")
]
Resume = Annotated[bool, typer.Option(help="Keep the results that are still up to date.")]
ElectrodeUnit = Annotated[
    str | None, typer.Option(help="m, cm or mm, if the electrode table does not settle it.")
]


def _reading(
    *,
    unit: Annotated[
        str | None, typer.Option(help="The EEG's unit, whatever the file says: V, mV, uV or nV.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The sampling rate of a text export.")
    ] = None,
    rename: Annotated[
        list[str] | None,
        typer.Option(metavar="OLD=NEW,...", help="Relabel channels, by label or by number."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The code page of the file's text, such as cp1251.")
    ] = None,
    stream: Annotated[
        str | None, typer.Option(help="Which EEG of an XDF or FieldTrip file that holds several.")
    ] = None,
) -> Reading:
    pairs = [pair.partition("=") for text in rename or () for pair in text.split(",")]
    names: dict[str, str] = {}
    for old, sign, new in pairs:
        if not (old.strip() and new.strip()):
            raise CotsideError(
                f"--rename has {old + sign + new!r}. Write OLD=NEW, as in --rename 1=C3,2=C4."
            )
        if names.setdefault(old.strip(), new.strip()) != new.strip():
            raise CotsideError(f"--rename gives {old.strip()!r} two labels. Give it one.")
    reading = {"unit": unit, "rate_hz": rate, "rename": names, "encoding": encoding}
    return reading | ({"stream": stream} if stream else {})


def flag_group(name: str, gather: Callable[..., object]) -> Callable[[Command], Command]:
    """Make a decorator that gives a command a group of flags.

    Parameters
    ----------
    name
        The command's parameter that receives them.
    gather
        A function whose parameters are the flags, and whose result is passed on.
    """
    flags = inspect.signature(gather).parameters

    def decorate(command: Command) -> Command:
        own = inspect.signature(command, eval_str=True).parameters
        parameters = [*(own[each] for each in own if each != name), *flags.values()]

        @wraps(command)
        def with_flags(**values: Any) -> None:
            gathered = gather(**{flag: values.pop(flag) for flag in flags})
            command(**values, **{name: gathered})

        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


# The command takes `*, reading: Reading` and calls `open_recording(path, **reading)`.
reading_flags = flag_group("reading", _reading)


def reads_recordings(command: Command) -> Command:
    """Give a command the `reading_flags`, and print the repairs of the recordings that it opens.

    Parameters
    ----------
    command
        One that does not show the repairs itself.
    """

    @wraps(command)
    def telling(**values: Any) -> None:
        from cotside_edge.recordings.telling import telling_repairs

        with telling_repairs():
            command(**values)

    return reading_flags(telling)
