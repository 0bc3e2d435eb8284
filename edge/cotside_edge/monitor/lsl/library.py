"""Loads pylsl, which is an extra, and makes connections through it."""

import functools
import os
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from cotside_edge.errors import CotsideError

# Where liblsl looks for its settings, after the file that LSLAPICFG names.
_SETTINGS_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_ANSWER_S, _BUFFER_S = 2.0, 60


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


def connect(found: Any) -> tuple[Any, Any]:
    """Subscribe to a stream. Gives the inlet, and the stream's whole description.

    liblsl is not left to recover a lost stream, since it would take any that has the same source
    id, whichever computer sends it and whatever its channels are.

    Parameters
    ----------
    found
        The `pylsl.StreamInfo` from a resolver.

    Raises
    ------
    RuntimeError
        If the sender does not answer.
    """
    inlet = load_pylsl().StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
    inlet.open_stream(_ANSWER_S)
    return inlet, inlet.info(_ANSWER_S)


def clock_offset_s(inlet: Any, *, wait: bool = False) -> float | None:
    """What turns a sender's time stamps into this machine's; None if that is not known.

    Parameters
    ----------
    inlet
        The inlet.
    wait
        Whether to wait for the first measurement, which takes most of a second.
    """
    with suppress(RuntimeError):
        return float(inlet.time_correction(_ANSWER_S if wait else 0.0))
    return None
