"""`cotside run`, once its flags are parsed.

Parsing them loads pydantic, which would stay in the box's memory for days. So the command replaces
itself by this module, under the same process id.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from cotside_edge.cli import exiting_on_bad_input

_FLAGS_VARIABLE = "COTSIDE_RUN_FLAGS"


def run_with(flags: dict[str, Any]) -> None:
    from cotside_edge.config import load_config
    from cotside_edge.monitor.session import run_monitor

    out, config, models = (
        flags[name] and Path(flags[name]) for name in ("out", "config", "models")
    )
    summary = run_monitor(
        flags["source"],
        out,
        load_config(config),
        duration_s=flags["duration"],
        port=flags["port"],
        no_page=flags["no_page"],
        models=models,
    )
    print(summary)


def run_lean(**flags: Any) -> None:
    """A program that has called the command as a function is not replaced."""
    if sys.argv[1:2] == ["run"]:
        python = [
            sys.executable,
            "-I" if sys.flags.isolated else "-P",
            "-m",
            "cotside_edge.monitor",
        ]
        added = {_FLAGS_VARIABLE: json.dumps(flags, default=str), "MALLOC_ARENA_MAX": "1"}
        with suppress(OSError):  # The words of the command stay, for `ps` to show.
            os.execve(sys.executable, [*python, "cotside", *sys.argv[1:]], os.environ | added)
    run_with(flags)


if __name__ == "__main__":
    with exiting_on_bad_input(), suppress(KeyboardInterrupt):
        run_with(json.loads(os.environ.pop(_FLAGS_VARIABLE)))
