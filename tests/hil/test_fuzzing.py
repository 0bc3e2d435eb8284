"""A seeded, quick part of the fuzzing benchmark."""

import pytest

from cotside_edge.errors import CotsideError
from cotside_hil.benchmarks.fuzzing import PARSERS, fuzz, runs
from cotside_hil.benchmarks.fuzzing.targets import TARGETS, Target


@pytest.mark.parametrize("parser", PARSERS)
def test_a_spoilt_input_is_read_or_clearly_refused(parser):
    tally = fuzz(parser, seed=0, count=300)
    assert list(tally.faults) == []
    assert tally.read > 20
    assert tally.refused > 20 or parser == "wire"


@pytest.mark.parametrize("fault", ["IndexError", "names no file", "_Hang"])
def test_the_fuzzer_sees_each_kind_of_fault(monkeypatch, fault):
    def read(path):
        if path.read_bytes() == b"1,2":
            return ""
        while fault == "_Hang":
            pass
        raise IndexError if fault == "IndexError" else CotsideError("Bad. Mend it.")

    monkeypatch.setattr(runs, "_HANG_S", 0.05)
    monkeypatch.setitem(TARGETS, "frail", Target(lambda _: {"a.csv": b"1,2"}, read))
    (found,) = fuzz("frail", seed=0, count=5).faults
    assert fault in found
