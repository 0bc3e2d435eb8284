"""How the chips are wired to the Pico, in GP numbers. `cotside firmware --wiring` takes a copy."""

SPI_ID = 0
SCK, MOSI, MISO = 18, 19, 16
# The first chip's. Leave those of the other chips open.
DRDY = 20
# Shared by all chips. None if the ADC board ties RESET high, or START low.
RESET: int | None = 21
START: int | None = 22
# A chip each, in order; the firmware counts how many answer. A daisy chain uses the first alone.
CHIP_SELECTS: tuple[int, ...] = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
DAISY_CHAIN = False
# The first chip drives the CLK pins of the others.
SHARED_CLOCK = True

# The slowest USB speed that has been reported for MicroPython on these chips.
LINK_BYTES_A_SECOND = 106_000
