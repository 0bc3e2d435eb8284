"""Loads pylsl, which is an extra, and the liblsl behind it."""

import functools
import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from cotside_edge.errors import CotsideError

# Where liblsl looks for its settings, after the file that LSLAPICFG names.
_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@functools.cache
def load_pylsl() -> Any:
    """Import pylsl, or raise `CotsideError` with the way to install it."""
    try:
        pylsl = import_module("pylsl")
    except ModuleNotFoundError:
        raise CotsideError(
            "Lab Streaming Layer needs pylsl: in the Cotside checkout, run pip install '.[lsl]'"
        ) from None
    except (RuntimeError, OSError):
        raise CotsideError(
            "pylsl cannot load the library liblsl, which it brings along only on x86-64. Install "
            "that as docs/lsl.md says, or name its file in the variable PYLSL_LIB."
        ) from None
    paths = (os.path.expanduser(each) for each in _SETTINGS_FILES)  # noqa: PTH111 - never raises
    if "LSLAPICFG" not in os.environ and not any(Path(each).is_file() for each in paths):
        # Or liblsl would write its own account of every connection over the status display.
        with suppress(AttributeError, NotImplementedError):
            pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl
