"""Counts the cycles of the firmware's two viper loops, as mpy-cross compiles them for an RP2040.

The machine code runs in the Unicorn emulator. Each instruction costs what the Cortex-M0+ manual
says, with no wait for memory. `firmware_bridge/pico/load.py` holds the figures that this prints.
"""

import ast
import io
import struct
import subprocess
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np

from cotside_bridge.firmware import sources

_CODE, _RETURN, _STUB, _TABLES, _DATA, _STACK = 0x1000, 0x8000, 0x8100, 0x9000, 0x10000, 0x30000
_TABLE_BYTES = 0x400
CHIPS = 8


def _number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = (value | byte & 0x7F) << 7
    return value | byte


def machine_code(source: Path, function: str) -> bytes:
    """Compile one viper function for ARMv6-M.

    Parameters
    ----------
    source
        The module that has it.
    function
        Its name.
    """
    import mpy_cross

    nodes = ast.parse(source.read_text("utf-8")).body
    node = next(each for each in nodes if getattr(each, "name", "") == function)
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "loop.py")).write_text(ast.unparse(node), "utf-8")
        subprocess.run([mpy_cross.mpy_cross, "-march=armv6m", path], check=True)
        file = io.BytesIO(path.with_suffix(".mpy").read_bytes()[4:])
    # A .mpy file: its names, its objects (here only the runtime's table), the module, its child.
    name_count, object_count = _number(file), _number(file)
    for _ in range(name_count):
        if not (length := _number(file)) & 1:
            file.read(length // 2 + 1)
    file.read(object_count)
    file.read(_number(file) >> 3)
    _number(file)
    return file.read(_number(file) >> 3)


def _cycles(opcode: int, size: int, jumped: bool) -> int:
    if size == 4:
        return 3
    if opcode & 0xF600 == 0xB400:  # PUSH or POP
        return 1 + (opcode & 0x1FF).bit_count() + 2 * jumped
    return 2 if jumped or 0x4800 <= opcode < 0xA000 else 1  # A branch, a load or a store.


def run(code: bytes, *arguments: bytes | int) -> tuple[int, int, list[bytes]]:
    """Call a viper function. Gives its cycles, its result and its buffers as it left them.

    Parameters
    ----------
    code
        What `machine_code` gave.
    arguments
        Buffers and integers.
    """
    unicorn, arm_const = import_module("unicorn"), import_module("unicorn.arm_const")
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    cpu.mem_map(0, _STACK)
    cpu.mem_write(_CODE, code)
    # The function finds the runtime through three pointers. All it asks of that is to convert its
    # arguments and result, and these are converted already: so every routine just returns.
    cpu.mem_write(_STUB, b"\x70\x47")
    tables = [_TABLES + n * _TABLE_BYTES for n in range(4)]
    for table, entry in zip(tables, [*tables[1:], _STUB | 1], strict=True):
        cpu.mem_write(table, struct.pack("<I", entry) * (_TABLE_BYTES // 4))
    words, buffers, free = [], [], _DATA + 64
    for each in arguments:
        words.append(each if isinstance(each, int) else free)
        if isinstance(each, bytes):
            cpu.mem_write(free, each)
            buffers.append((free, len(each)))
            free += len(each) // 4 * 4 + 64
    cpu.mem_write(_DATA, struct.pack(f"<{len(words)}i", *words))
    registers = {"R0": _TABLES, "R1": len(words), "R2": 0, "R3": _DATA, "SP": _STACK - 8}
    for name, value in (registers | {"LR": _RETURN | 1}).items():
        cpu.reg_write(getattr(arm_const, f"UC_ARM_REG_{name}"), value)
    trace: list[tuple[int, int]] = []
    cpu.hook_add(unicorn.UC_HOOK_CODE, lambda _, address, size, __: trace.append((address, size)))
    cpu.emu_start(_CODE | 1, _RETURN)
    memory = bytes(cpu.mem_read(0, _TABLES))
    cycles = sum(
        _cycles(memory[at] | memory[at + 1] << 8, size, following != at + size)
        for (at, size), (following, _) in zip(trace, [*trace[1:], (0, 0)], strict=True)
    )
    result = cpu.reg_read(arm_const.UC_ARM_REG_R0)
    return cycles, result, [bytes(cpu.mem_read(*each)) for each in buffers]


def loop(module: str, function: str) -> bytes:
    """The machine code of one of the firmware's loops.

    Parameters
    ----------
    module, function
        Where it is.
    """
    return machine_code(next(each for each in sources() if each.stem == module), function)


def count() -> tuple[float, float]:
    """The cycles to pack one chip's sample, and to stuff one byte."""
    random = np.random.default_rng(0)
    frame = b"".join(b"\0\xc0\0\0" + random.bytes(24) for _ in range(CHIPS))
    layout = [8 * CHIPS, *(n for chip in range(CHIPS) for n in (4 if chip else 1, 8, 0xFF00, 0))]
    packing = loop("sampler", "_pack_row")
    packed = run(packing, frame, bytes(25 * CHIPS), 0, np.array(layout, "<u2").tobytes())[0]
    # Small values, and lead-off flags that are all clear, give many zeros.
    body = b"".join(
        b"".join(int(n).to_bytes(3, "big", signed=True) for n in row) + bytes(CHIPS)
        for row in random.normal(0, 2000, (10, 8 * CHIPS))
    )
    stuffed = run(loop("port", "_stuff"), body, bytes(len(body) + 20), len(body))[0]
    return packed / CHIPS, stuffed / len(body)


if __name__ == "__main__":
    print("{:.0f} cycles to pack a chip's sample; {:.1f} to stuff a byte".format(*count()))
