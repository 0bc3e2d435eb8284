import numpy as np
import pytest
from scot.connectivity import Connectivity as Peer

from cotside_edge.connectivity import (
    Arrow,
    compute_measure,
    estimate_connectivity,
    graph,
    parse_arrows,
    select_order,
)
from cotside_edge.errors import CotsideError
from tests.edge.connectivity.signals import CHAIN, stationary

RNG = np.random.default_rng(0)
MODEL = RNG.normal(0, 0.2, (3, 4, 4))
COVARIANCE = np.cov(RNG.normal(size=(4, 9)) * [[1], [2], [0.5], [3]])
# SCoT's own grid for 16 frequencies.
FREQS = np.arange(16) / 31


def measure(name, model=MODEL, covariance=COVARIANCE):
    return compute_measure(name, model, covariance, freqs_hz=FREQS, rate_hz=1)


def test_closed_forms_of_one_link():
    own, link, noise = 0.5, 0.8, 4.0
    angle = 2 * np.pi * FREQS
    own_power = 1 - 2 * own * np.cos(angle) + own**2
    share, weighted = link**2 / (link**2 + own_power), link**2 / (link**2 + noise * own_power)
    ffdtf = np.sqrt(link**2 / own_power / np.sum(link**2 / own_power + 1))
    orthogonal = np.abs(np.sin(2 * angle)) / 2
    for name, expected in {
        "pdc": np.sqrt(share),
        "gpdc": np.sqrt(weighted),
        "opdc": share * orthogonal,
        "gopdc": weighted * orthogonal,
        "dtf": np.sqrt(share),
        "ffdtf": ffdtf,
        "pcoh": weighted,
        "ddtf": ffdtf * weighted,
    }.items():
        values = measure(name, [[[own, 0], [link, 0]]], np.diag([1, noise]))
        np.testing.assert_allclose(values[:, 1, 0], expected, atol=1e-12, err_msg=name)
        back = expected if name == "pcoh" else 0
        np.testing.assert_allclose(values[:, 0, 1], back, atol=1e-12, err_msg=name)


def test_agrees_with_scot():
    peer = Peer(MODEL.transpose(1, 2, 0).reshape(4, 12), COVARIANCE, nfft=16)
    # SCoT scales ffDTF by the number of frequencies, and does not square partial coherence.
    ffdtf, pcoh = peer.ffDTF() / 16, np.abs(peer.pCOH()) ** 2
    for name, theirs in {
        "pdc": peer.PDC(),
        "gpdc": peer.GPDC(),
        "dtf": peer.DTF(),
        "ffdtf": ffdtf,
        "pcoh": pcoh,
        "ddtf": peer.dDTF() / 16 * np.abs(peer.pCOH()),
    }.items():
        np.testing.assert_allclose(
            measure(name), theirs.transpose(2, 0, 1), atol=1e-12, err_msg=name
        )


def test_the_papers_longhand_forms():
    for index, freq in enumerate(FREQS):
        angles = 2 * np.pi * freq * np.arange(1, 4)
        spectrum = np.eye(4) - np.tensordot(np.exp(-1j * angles), MODEL, 1)
        products = np.einsum("rkl,skl,r,s->kl", MODEL, MODEL, np.cos(angles), np.sin(angles))
        opdc = np.abs(products) / (np.abs(spectrum) ** 2).sum(axis=0) * (1 - np.eye(4))
        np.testing.assert_allclose(measure("opdc")[index], opdc, atol=1e-12)
        transfer = np.linalg.inv(spectrum)
        density = transfer @ COVARIANCE @ transfer.conj().T
        minors = np.abs(
            [
                [np.linalg.det(np.delete(np.delete(density, i, 0), j, 1)) for j in range(4)]
                for i in range(4)
            ]
        )
        pcoh = minors**2 / np.outer(minors.diagonal(), minors.diagonal())
        np.testing.assert_allclose(measure("pcoh")[index], pcoh, atol=1e-10)


def test_only_dtf_shows_the_indirect_link():
    indirect = {name: measure(name, CHAIN, None)[:, 2, 0].max() for name in ("dtf", "pdc", "ddtf")}
    assert indirect["dtf"] > 0.3
    assert max(indirect["pdc"], indirect["ddtf"]) < 1e-12


@pytest.mark.parametrize("name", ["gpdc", "gopdc", "pcoh"])
def test_generalized_measures_ignore_each_channels_gain(name):
    gains = np.array([1, 1e4, 1e-3, 7])[:, None]
    scaled = measure(name, MODEL * gains / gains.T, COVARIANCE * gains * gains.T)
    np.testing.assert_allclose(scaled, measure(name), atol=1e-10)


def test_a_unit_root_and_a_singular_covariance_stay_finite():
    for name in ("pdc", "opdc", "dtf", "ddtf"):
        assert np.isfinite(measure(name, [np.eye(2)], np.ones((2, 2)))).all()


def test_an_estimate_approaches_the_closed_form():
    result = estimate_connectivity(
        stationary(CHAIN, 8000), rate_hz=1, freqs_hz=FREQS, forgetting=1, step_s=8000
    )
    assert result.order == 2
    assert np.abs(result.values[-1] - measure("pdc", CHAIN)).mean() < 0.015


def test_flows_and_arrows():
    links = np.array([[np.nan, 0.1, np.nan], [0.7, np.nan, np.nan], [0.3, 0.0, np.nan]])
    np.testing.assert_allclose(graph.outflow(links), [0.5, 0.05, np.nan])
    np.testing.assert_allclose(graph.inflow(links), [0.1, 0.7, 0.15])
    arrows = graph.strongest_arrows(links, ["C3-P3", "a,b", "O1"], 9)
    assert graph.format_arrows(arrows) == "C3-P3>a b:0.70,C3-P3>O1:0.30,a b>C3-P3:0.10"
    assert parse_arrows(graph.format_arrows(arrows))[1] == Arrow("C3-P3", "O1", 0.3)
    assert parse_arrows("n/a") == []


def test_the_criteria_are_those_of_plain_least_squares():
    samples = stationary(MODEL, 1500)
    choice = select_order(samples, max_order=5)
    samples -= samples.mean(axis=1, keepdims=True)
    now, fits = samples[:, 5:].T, []
    for order in range(1, 6):
        past = np.hstack([samples[:, 5 - lag : -lag].T for lag in range(1, order + 1)])
        left = now - past @ np.linalg.lstsq(past, now, rcond=None)[0]
        fits.append(np.linalg.slogdet(left.T @ left)[1])
    for values, price in ((choice.sbc_values, np.log(len(now))), (choice.aic_values, 2)):
        np.testing.assert_allclose(
            np.diff(values), np.diff(fits) + price * 16 / len(now), atol=1e-7
        )
    assert (choice.sbc, choice.aic) == (3, 3)


def test_order_selection_passes_over_dead_and_dependent_channels():
    samples = stationary(CHAIN, 2000)
    samples = np.vstack([samples, samples[0], np.ones(2000), np.full(2000, np.nan)]) * 1e-6
    samples[:, 500:600] = np.nan
    assert select_order(samples).sbc == 2
    for hopeless in (samples[:, :10], samples[5:], samples[:, :0]):
        with pytest.raises(CotsideError, match="too little signal"):
            select_order(hopeless)
