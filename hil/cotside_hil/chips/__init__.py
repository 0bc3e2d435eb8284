"""Emulated ADS1299s at the level of registers and SPI bytes, written from the datasheet.

The package shares nothing with the driver. It also runs inside MicroPython, beside the firmware,
so it keeps to the part of Python that both have. Times are virtual, in nanoseconds.
"""
