# mypy: ignore-errors
"""The emulated chips behind the stand-ins for spidev and gpiod, whose time the process takes."""

import os
import time

from cotside_hil.chips.world import World

world = World(os.environ["COTSIDE_BENCH"])
IS_PI_4 = os.environ["COTSIDE_PI"] == "4"
# Faster than the wall clock, a real-time process would starve the rest of the machine.
os.sched_setscheduler = lambda *_: None
time.monotonic_ns = lambda: world.call().now
time.sleep = lambda duration_s: world.pass_time(world.circuit.now + int(duration_s * 1e9))
