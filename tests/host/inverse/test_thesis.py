import numpy as np
import pytest

from cotside_edge.electrodes import TEN_TWENTY
from cotside_edge.localization import SourceGrid, read_lookup
from cotside_hil.benchmarks.localization_accuracy import (
    SNRS_DB,
    TABLE_2,
    lookup_agreement,
    table_2_row,
)
from cotside_host.export.parts import lookup_parts
from cotside_host.head import layout_names, sphere_head
from cotside_host.inverse import Chirp, add_noise, performance
from cotside_host.inverse.job import inverse_method
from cotside_host.inverse.table_2 import thesis_maps, thesis_regions
from cotside_host.inverse.trials import errors_m, realistic_trials

LINE_M = np.c_[np.arange(101.0), np.zeros((101, 2))]


@pytest.fixture(scope="module")
def head():
    return sphere_head("64")


def test_a_perfect_result_scores_one():
    assert performance(np.arange(101.0, 0, -1), LINE_M, 0) == pytest.approx(1)


def test_a_poor_result_is_discounted_by_each_floor():
    metric = np.r_[1.0, np.full(59, 2.0), np.zeros(41)]
    metric[50] = 4
    # Half the greatest distance, a quarter of the peak, and the 60th of 101.
    expected = (0.6 * 0.5 + 0.35 * 0.25 + 0.05 * (1 - 59 / 101)) / np.e
    assert performance(metric, LINE_M, 0) == pytest.approx(expected)


def test_a_chirp_is_equation_40():
    chirp = Chirp(alpha=2, beta=1, rho=0.5, xi=0.0, k=3, epsilon=0.5)
    assert chirp.samples(np.array([0.0, 0.5])) == pytest.approx([-3, -3 * np.exp(-0.5)])


def test_noise_is_added_at_the_stated_ratio():
    clean, noise = np.random.default_rng(0).normal(size=(2, 64, 256))
    added = add_noise(clean, 7 * noise, -10) - clean
    assert added.var() / clean.var() == pytest.approx(10, rel=0.02)


def test_a_lower_peak_of_its_own_earns_a_source_only_the_distance():
    metric = np.r_[1.0, np.zeros(49), 4.0, np.zeros(50)]
    expected = 0.6 + 0.35 * 0.25 / np.e + 0.05 * (1 - 1 / 101)
    assert performance(metric, LINE_M, 0, 0) == pytest.approx(expected)


@pytest.mark.parametrize("name", [name for name, row in TABLE_2.items() if row and name != "music"])
def test_both_ends_of_table_2_are_met(head, name):
    ends = (SNRS_DB[0], SNRS_DB[-1])
    assert np.all(np.array(table_2_row(name, head, ends)) >= np.take(TABLE_2[name], [0, -1]))


def test_the_thesis_steps_find_the_sources_and_musics_one_peak_cannot(head):
    assert table_2_row("wvd", head, [0], thesis_maps)[0] > 0.95
    assert table_2_row("music", head, [0])[0] < 0.7 < table_2_row("music", head, [0], peaks=3)[0]


def test_the_thesis_lowers_its_threshold_until_it_has_its_count_and_fills_holes():
    image = np.zeros((256, 256))
    image[20:40, 20:40], image[100:120, 100:120], image[200, 200] = 1.0, 0.2, 0.9
    image[25:35, 25:35] = 0
    assert thesis_regions(image, 1).max() == 1
    labels = thesis_regions(image, 2)
    assert (labels[30, 30], labels[110, 110], labels[200, 200]) == (1, 2, 0)


def test_a_wrong_head_model_costs_under_3_mm(head):
    trials, method = realistic_trials(head, -10, count=5), inverse_method("tf-music")
    assert np.median(errors_m(trials, SourceGrid.from_head(head), method)) <= 0.003


def test_the_lookup_agrees_with_the_float_model(head):
    distances_m = lookup_agreement(head, realistic_trials(head, -10, count=34, seed=2))
    assert np.mean(distances_m <= 0.002) >= 0.99


def test_the_default_lookup_is_small_and_has_the_usual_electrodes():
    (content,) = lookup_parts(None).values()
    assert len(content) <= 1_000_000
    assert {*TEN_TWENTY, *layout_names("64"), "A1"} <= set(read_lookup(content).electrode_names)
