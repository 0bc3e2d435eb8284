"""The flags of the fuzzing benchmark. It exits with 1 if any parser has a fault."""

import argparse
import resource
import sys
from pathlib import Path

from cotside_hil.benchmarks.fuzzing.runs import PARSERS, fuzz
from cotside_hil.benchmarks.fuzzing.wire import fuzz_by_coverage


def _cap_memory(megabytes: int) -> None:
    """On top of the address space that the libraries have taken. More raises MemoryError."""
    taken = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (taken + (megabytes << 20), hard))


def main() -> int:
    """Fuzz each parser in turn, and print what came of it."""
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("--parser", action="append", choices=PARSERS, help="by default, all")
    flags.add_argument("--seconds", type=int, default=60, help="of CPU time, for each parser")
    flags.add_argument("--seed", type=int, default=1)
    flags.add_argument("--memory-mb", type=int, default=512, help="the cap")
    flags.add_argument("--keep", type=Path, help="a folder for an input of each fault")
    flags.add_argument("--atheris", action="store_true", help="only the wire, steered by coverage")
    given = flags.parse_args()
    if given.atheris:
        fuzz_by_coverage(given.seconds)
    _cap_memory(given.memory_mb)
    fault_count = 0
    for name in given.parser or PARSERS:
        tally = fuzz(name, seed=given.seed, seconds=given.seconds)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{name}: {tally.read:,} read, {tally.refused:,} refused, {len(tally.faults)} kinds of "
            f"fault; slowest {tally.slowest_s:.2f} s, peak memory {peak_mb:.0f} MB",
            flush=True,
        )
        for fault, (file_name, data) in tally.faults.items():
            fault_count += 1
            print(f"  {fault_count}: {fault}", flush=True)
            if given.keep:
                (folder := given.keep / str(fault_count)).mkdir(parents=True, exist_ok=True)
                (folder / file_name).write_bytes(data)
    return int(fault_count > 0)


sys.exit(main())
