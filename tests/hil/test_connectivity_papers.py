"""The papers' results, on fewer runs than the docs' figures."""

from cotside_edge.connectivity import estimate_connectivity
from cotside_hil.benchmarks import connectivity_papers as papers
from cotside_hil.benchmarks.connectivity_reference import paper_links, paper_model
from cotside_hil.benchmarks.connectivity_soak import soak


def test_both_links_are_tracked():
    assert papers.tracking_errors(runs=8).mean(axis=0).max() <= 0.06


def test_only_the_true_links_are_significant():
    shares = papers.share_of_bins(papers.tested_model("pdc", seed=0))
    assert shares[papers.TRUE_LINKS].min() > 0.25
    assert shares[papers.NULL_LINKS].mean() <= 0.02


def test_an_order_at_the_limit_of_the_search_is_pointed_out():
    (samples,) = papers.realisations(paper_model(*paper_links(5000)), 1)
    result = estimate_connectivity(samples, rate_hz=200, step_s=5)
    assert result.order == 8
    assert "SBC chose the highest order" in result.notes[0]


def test_opdc_has_less_false_flow_than_pdc():
    samples = papers.mixed_signal(0)
    pdc, opdc = (papers.false_to_true(papers.analyse(samples, name)) for name in ("pdc", "opdc"))
    assert opdc < pdc


def test_a_switched_link_is_followed_better_than_by_a_window():
    errors = papers.switch_errors(source=1, period=1000, runs=3)
    assert errors["filter"] < errors["best trailing window"]
    assert min(papers.WINDOWS) < errors["its length"] < max(papers.WINDOWS)


def test_the_live_stage_outlasts_every_fault(tmp_path):
    found = soak(360, tmp_path, fault_every_s=60)
    assert found.non_finite == 0
    assert found.lost.any()
    assert not found.known[found.lost].any()
    assert found.known[59::60].mean() > 0.9
