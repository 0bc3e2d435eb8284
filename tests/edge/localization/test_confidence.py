"""What a source may claim, held against the series solution, closed forms and empty input."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from cotside_edge.electrodes import TEN_TWENTY, describe_channels, electrode_direction
from cotside_edge.localization import localize
from cotside_edge.localization.candidates import DEPTHS_M, candidates_of
from cotside_edge.localization.posterior import _Dipoles, locate
from cotside_edge.localization.sensors import sensor_space
from cotside_edge.localization.topography import Topography
from cotside_host.head import Conductivities, sphere_head, sphere_lead_field
from cotside_host.simulation.scalp import nudge, unit
from tests.edge.localization.scenes import background, discharge, field, grid, rhythm

TEN = "10-20"


def _sources(samples, labels=TEN_TWENTY, **settings):
    return localize(samples, labels, 64, grid(TEN), **settings).sources


def _shape(fields):
    return unit(fields - fields.mean(axis=-1, keepdims=True))


@pytest.mark.parametrize("level", [1, 3, 5])
def test_deeper_fields_derived_from_the_cortex_are_those_of_the_series(level):
    candidates = candidates_of(grid())
    places = np.flatnonzero(candidates.positions_m[:, 2] > 0.01)[:30]
    deeper_m = candidates.positions_m[places] + DEPTHS_M[level] * candidates.inward[places]
    exact = np.einsum(
        "esx,sax->sae", sphere_lead_field(grid().electrodes_m, deeper_m), candidates.axes[places]
    )
    ours, on_cortex = (candidates.gain[each * len(candidates.rows) + places] for each in (level, 0))
    errors = [np.linalg.norm(_shape(each) - _shape(exact), axis=2) for each in (ours, on_cortex)]
    assert np.median(errors[0]) < 0.04 < 0.1 < np.median(errors[1])


def test_a_candidates_evidence_is_the_gaussian_density():
    rng = np.random.default_rng(0)
    fields, seen, root = rng.normal(size=(2, 3, 8)), rng.normal(size=8), rng.normal(size=(8, 20))
    variances, expected = np.array([1, 0.25, 0.25]), []
    for own in fields:
        prior = variances / (variances @ (own**2).sum(axis=1))
        expected.append(multivariate_normal(cov=root @ root.T + (own.T * prior) @ own).logpdf(seen))
    evidence = _Dipoles(fields, seen, [root @ root.T]).evidence(0.5)[0]
    assert evidence - 4 * np.log(2 * np.pi) == pytest.approx(expected)


def _trials(misplacement_m, count):
    """Whether each region holds its source, and its size, under another skull and cap."""
    rng = np.random.default_rng(1)
    view = sensor_space(describe_channels(TEN_TWENTY, 64), TEN_TWENTY).from_electrodes
    for _ in range(count):
        outward = unit(rng.normal(size=(1, 3)) * [1, 1, 0.3] + [0, 0, 0.8])
        source_m = outward * rng.uniform(0.038, 0.047)
        cap = nudge(rng, unit(grid(TEN).electrodes_m), misplacement_m / 0.057)
        tissues = Conductivities(skull=rng.uniform(0.06, 0.2)).shells
        lead_field = sphere_lead_field(cap, source_m, conductivities=tissues)[:, 0]
        seen = unit(view @ lead_field @ nudge(rng, outward, 0.3)[0]) + rng.normal(0, 0.01, 18)
        measured = Topography(field=unit(seen), covariance=1e-4 * np.eye(18))
        draws_m = locate(measured, view, grid(TEN)).draws_m
        middle_m = draws_m.mean(axis=0)
        radius_m = np.quantile(np.linalg.norm(draws_m - middle_m, axis=1), 0.9)
        yield np.linalg.norm(source_m - middle_m) <= radius_m, radius_m


def test_the_region_holds_the_source_and_grows_when_the_cap_is_worse():
    usual, careless = (np.array(list(_trials(*each))) for each in ((0.003, 25), (0.008, 12)))
    assert usual[:, 0].mean() >= 0.8
    assert careless[:, 0].mean() >= 0.6
    assert np.median(usual[:, 1]) < 0.012
    assert np.median(careless[:, 1]) > 1.2 * np.median(usual[:, 1])


@pytest.mark.parametrize("electrode", ["C3", "T4", "Fp1"])
def test_one_electrode_alone_is_no_source_but_a_dipole_under_it_is(electrode):
    alone = np.array(TEN_TWENTY) == electrode
    (artefact,) = _sources(background(TEN) + 40 * np.outer(alone, rhythm()))
    assert (artefact.side, artefact.position_m, artefact.radius_m) == (None, None, None)
    assert f"only {electrode} " in artefact.note
    assert _sources(discharge(electrode))[0].side == ("right" if electrode == "T4" else "left")


def test_a_midline_source_has_a_lobe_and_no_side():
    (source,) = _sources(discharge("Cz"))
    assert (source.side, source.region) == (None, "central")
    assert 0.1 < source.left_probability < 0.9
    assert source.left_probability + source.right_probability == pytest.approx(1, abs=0.01)
    assert "central, side unclear, within" in str(source)


def test_a_source_on_a_border_names_both_lobes():
    # Half way between the landmarks of two lobes.
    border = unit(electrode_direction("FCC3") + electrode_direction("F3"))
    values = sphere_lead_field(grid(TEN).electrodes_m, 0.044 * border[None])[:, 0] @ border
    (source,) = _sources(background(TEN) + 40 * np.outer(values / values.max(), rhythm()))
    assert (source.side, source.region) == ("left", None)
    assert set(source.note.split(" or ")) == {"central", "frontal"}


def test_two_foci_in_step_are_both_sides():
    fields = field("C3", TEN) + field("P4", TEN)
    source = _sources(background(TEN) + 40 * np.outer(fields, rhythm()))[0]
    assert (source.side, source.position_m) == ("both", None)
    assert source.left_probability + source.right_probability < 1 / 3


@pytest.mark.parametrize("method", ["tf-music", "rap-music"])
def test_background_has_no_source_and_its_best_fit_claims_nothing(method):
    for seed in range(3):
        assert _sources(background(TEN, seed=seed), method=method) == ()
    (forced,) = _sources(background(TEN), method=method, source_count=1)
    assert forced.position_m is not None
    assert (forced.side, forced.region, forced.radius_m, forced.left_probability) == (None,) * 4


def test_a_fraction_of_a_second_claims_nothing():
    sources = _sources(discharge("C3")[:, :40])
    assert {(each.side, each.radius_m, "too short" in each.note) for each in sources} == {
        (None, None, True)
    }


def test_the_pulse_is_no_source_if_the_ecg_shows_it():
    times = np.arange(16 * 64) / 64
    beats = 2.3 * times + 0.4 * np.sin(times)
    eeg = background(TEN) + 40 * np.outer(field("T3", TEN), np.sin(2 * np.pi * beats - 1))
    ecg = 500 * np.exp(8 * (np.cos(2 * np.pi * beats) - 1))
    assert _sources(eeg)[0].side == "left"
    assert _sources(np.vstack([eeg, ecg]), [*TEN_TWENTY, "ECG"]) == ()
    assert _sources(np.vstack([discharge("T3"), ecg]), [*TEN_TWENTY, "ECG"])[0].side == "left"


@pytest.mark.parametrize("count", [1, 2, 5, 400])
def test_a_head_of_a_few_loose_points_or_a_volume_serves_too(count):
    rng = np.random.default_rng(0)
    others_m = unit(rng.normal(size=(count - 1, 3))) * rng.uniform(0.01, 0.047, (count - 1, 1))
    own = sphere_head(sources_m=np.vstack([0.047 * electrode_direction("CP3"), others_m]))
    source = localize(discharge("CP3"), TEN_TWENTY, 64, own, source_count=1).sources[0]
    assert source.index == 0
    assert np.isfinite(source.radius_m)
