"""Runs at boot: the firmware, unless an update wants the MicroPython prompt instead."""

import os

from machine import Pin

MAINTENANCE_FLAG = "maintenance"
# Tied to ground at boot, it keeps even a broken firmware from starting.
RESCUE_PIN = 28

if MAINTENANCE_FLAG in os.listdir():
    os.remove(MAINTENANCE_FLAG)
elif Pin(RESCUE_PIN, Pin.IN, Pin.PULL_UP).value():
    import firmware

    firmware.run(MAINTENANCE_FLAG)
