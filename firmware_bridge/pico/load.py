"""An estimate of how much of the processor a setup takes. docs/hardware.md gives its sources."""

# Microseconds at 125 MHz, from a run of release 0.1.0 on an emulated RP2040: for each interrupt,
# for each chip apart from its clocking, for each byte sent, and for each second.
_INTERRUPT_US, _CHIP_US, _BYTE_US, _SECOND_US = 155, 71, 1.9, 175_000
# What the viper loops have saved since, at 125 counted cycles a microsecond. No other saving is
# credited.
PACK_CYCLES, STUFF_CYCLES = 523, 37
_CHIP_SAVED_US, _BYTE_SAVED_US = (2814 - PACK_CYCLES) / 125, (86 - STUFF_CYCLES) / 125
# Code runs from flash, through a small cache.
_CACHE_MISSES = 1.135


def load_percent(chips: int, rate_hz: int, bytes_a_second: int, spi_hz: int, cpu_hz: int) -> int:
    """The share of one core that reading and sending take."""
    computing_us = (
        rate_hz * (_INTERRUPT_US + chips * (_CHIP_US - _CHIP_SAVED_US))
        + bytes_a_second * (_BYTE_US - _BYTE_SAVED_US)
        + _SECOND_US
    )
    clocking_us = rate_hz * chips * 28 * 8e6 / spi_hz
    return round((computing_us * 125e6 / cpu_hz + clocking_us) * _CACHE_MISSES / 1e4)
