# mypy: ignore-errors
"""Powers up the emulated Pico: puts the stand-ins in place of rp2's modules, and runs main.py."""

import os
import sys

import rp2_machine

sys.modules["machine"] = rp2_machine
sys.modules["time"] = rp2_machine.Time
sys.modules["micropython"] = rp2_machine.Micropython
sys.path.insert(0, "")
if "main.py" in os.listdir():  # noqa: PTH208
    import main  # noqa: F401
