import json
from dataclasses import replace

import numpy as np
import pytest

from cotside_edge.bundle.store import pack_arrays, unpack_arrays
from cotside_edge.errors import BundleError
from cotside_edge.localization import SourceGrid, make_lookup, read_lookup
from cotside_host.head import sphere_head
from tests.edge.localization.scenes import head


def _relative_errors(model, content):
    exact, fixed = SourceGrid.from_head(model), read_lookup(content)
    assert (fixed.electrode_names, fixed.regions) == (exact.electrode_names, exact.regions)
    assert fixed.sides == exact.sides
    assert np.abs(fixed.sources_m - exact.sources_m).max() < 1e-5
    gain = exact.gain - exact.gain.mean(axis=1, keepdims=True)
    return np.linalg.norm(fixed.gain[0] - gain[0], axis=0) / np.linalg.norm(gain[0], axis=0)


def test_it_is_faithful_and_the_same_each_time():
    content = make_lookup(head())
    assert content == make_lookup(head())
    assert _relative_errors(head(), content).max() < 3e-4


def test_6000_scattered_sources_in_no_order_still_fit_in_a_megabyte():
    points = np.random.default_rng(0).normal(size=(6000, 3))
    radii_m = np.random.default_rng(1).uniform(0.040, 0.046, (6000, 1))
    model = sphere_head("64", sources_m=radii_m * points / np.linalg.norm(points, axis=1)[:, None])
    content = make_lookup(model)
    assert len(content) <= 1_000_000
    assert np.median(_relative_errors(model, content)) < 3e-3


def test_fields_with_no_smoothness_survive_the_overflow_of_differences():
    small = sphere_head(["C3", "C4"], source_count=20)
    model = replace(small, lead_field=np.random.default_rng(0).normal(size=small.lead_field.shape))
    assert np.median(_relative_errors(model, make_lookup(model))) < 3e-4


def test_damaged_and_newer_lookups_are_refused():
    content = make_lookup(sphere_head(source_count=50))
    arrays = unpack_arrays(content)
    header = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 2})
    with pytest.raises(BundleError, match="too new"):
        read_lookup(pack_arrays(**arrays | {"header": np.frombuffer(header.encode(), np.uint8)}))
    for damaged in (b"", content[:-99], pack_arrays(**arrays | {"sources": arrays["sources"][1:]})):
        with pytest.raises(BundleError, match="damaged"):
            read_lookup(damaged)
