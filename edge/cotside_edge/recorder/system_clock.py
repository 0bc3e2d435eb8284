"""Reads the computer's clocks, its zone, and whether anything has set the time."""

import ctypes
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from cotside_edge.core.clock import Reading

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_ZONE_LINK = Path("/etc/localtime")
_TIMESYNCD = Path("/run/systemd/timesync")
_BATTERY_CLOCK = Path("/sys/class/rtc/rtc0/since_epoch")
_BOARD_MODEL = Path("/proc/device-tree/model")
_BATTERY_AGREES_S = 60
# What adjtimex(2) returns while the clock is not synchronised, and room for its struct timex.
_TIME_ERROR, _TIMEX_BYTES = 5, 512
# Where the boot has no name, no two processes can be shown to share one.
_THIS_PROCESS = f"process {os.getpid()} {time.time():.0f}"


def steady_s() -> float:
    """Give the seconds since the boot, on a clock that is never set and that counts a sleep."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def boot_id() -> str:
    """Give the name of this boot."""
    with suppress(OSError):
        return _BOOT_ID.read_text().strip()
    return _THIS_PROCESS


def _zone_name() -> str:
    with suppress(OSError):
        name = os.environ["TZ"].lstrip(":") if "TZ" in os.environ else str(_ZONE_LINK.readlink())
        return name.rpartition("zoneinfo/")[2]
    return ""


def _kernel_is_synchronised() -> bool | None:
    """The service may not ask, since the same call can set the clock."""
    if sys.platform != "linux":
        return None
    with suppress(OSError, AttributeError):
        state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
        return None if state < 0 else bool(state != _TIME_ERROR)
    return None


def clock_is_set() -> bool | None:
    """Tell whether the time comes from a network or a battery's clock; None if nothing says."""
    kernel = _kernel_is_synchronised()
    with suppress(OSError):
        if kernel or (_TIMESYNCD / "synchronized").exists():
            return True
    with suppress(OSError, ValueError):
        # A Pi 5 without its battery has such a clock too, but that one starts in 1970.
        if abs(int(_BATTERY_CLOCK.read_text()) - time.time()) < _BATTERY_AGREES_S:
            return True
    with suppress(OSError):
        # A container or a virtual machine may have its time from a host that it cannot see.
        if _TIMESYNCD.is_dir() or (kernel is False and _BOARD_MODEL.exists()):
            return False
    return None


def read_now(time_s: float, *, is_set: bool | None = None, begins_run: bool = False) -> Reading:
    """Read the clocks.

    Parameters
    ----------
    time_s
        The recording's time now.
    is_set, begins_run
        As for `Reading`.
    """
    time.tzset()  # The zone may have been changed since the process began.
    boot, zone = boot_id(), _zone_name()
    for _ in range(5):  # A pause between the two would pass for a step of the clock.
        before_s, utc_s, after_s = steady_s(), time.time(), steady_s()
        if after_s - before_s < 0.05:
            break
    return Reading(
        time_s=time_s,
        utc_s=utc_s,
        boot_id=boot,
        steady_s=after_s,
        offset_s=time.localtime(utc_s).tm_gmtoff,
        zone=zone,
        is_set=is_set,
        begins_run=begins_run,
    )
