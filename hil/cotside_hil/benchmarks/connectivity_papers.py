"""The papers' simulations: every accuracy figure and picture of docs/connectivity.md.

python -m cotside_hil.benchmarks.connectivity_papers [FOLDER]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from cotside_edge.connectivity import Connectivity, MvarTracker, estimate_connectivity
from cotside_edge.connectivity.graph import known_links, mean_of_known
from cotside_edge.core.signals import Floats
from cotside_hil.benchmarks.connectivity_reference import (
    mix_in_sources,
    paper_links,
    paper_model,
    simulate,
    sliding_least_squares,
)
from cotside_host.connectivity import draw_matrix, save_animation
from cotside_host.plotting import COLOURS, INK, new_figure, save
from cotside_host.simulation import SeizurePlan, simulate_baby

RATE_HZ = 200.0
LENGTH_2011, LENGTH_2012 = 5000, 2000
RUNS = 20
# As [to], [from].
TRUE_LINKS = [0, 0], [1, 2]
NULL_LINKS = [1, 2, 1, 2], [0, 0, 2, 1]
WINDOWS = (20, 28, 40, 56, 80, 112, 160, 224)

_STEP = 5


def realisations(model: Floats, runs: int) -> Floats:
    """Signals of a model, [run, channel, sample], each from its own seed."""
    return np.stack([simulate(model, np.random.default_rng(seed)) for seed in range(runs)])


def track(signals: Floats, forgetting: float | None = None) -> Floats:
    """The links into channel 1 at lag 1, [run, time, from], NaN until they are usable."""
    tracker = MvarTracker(3, order=2, forgetting=forgetting, batch=len(signals))
    links = []
    for piece in np.split(signals, signals.shape[-1] // _STEP, axis=-1):
        tracker.push(piece)
        model = tracker.model()
        links.append(np.where(model.usable.all(), model.coefficients[:, 0, 0], np.nan))
    return np.stack(links, axis=1)


def tracking_errors(runs: int, forgetting: float | None = None) -> Floats:
    """The RMS errors of b(n) and c(n), [run, 2]."""
    model = paper_model(*paper_links(LENGTH_2011))
    errors = track(realisations(model, runs), forgetting) - model[_STEP - 1 :: _STEP, 0, 0]
    return np.sqrt(mean_of_known(errors[..., 1:] ** 2, 1))


def analyse(samples: Floats, measure: str, surrogates: int = 0) -> Connectivity:
    """The connectivity of a simulated signal, with the settings of these benchmarks."""
    return estimate_connectivity(
        samples,
        rate_hz=RATE_HZ,
        labels=["y1", "y2", "y3"],
        order=2,
        measure=measure,
        surrogates=surrogates,
        workers=1,
    )


def tested_model(measure: str, seed: int) -> Connectivity:
    """The 2011 paper's simulation, tested against surrogates."""
    model = paper_model(*paper_links(LENGTH_2011))
    return analyse(simulate(model, np.random.default_rng(seed)), measure, surrogates=50)


def share_of_bins(result: Connectivity, *, by_threshold_alone: bool = False) -> Floats:
    """The significant share of each link's bins, [to, from]."""
    assert result.significant is not None
    assert result.threshold is not None
    passed = result.values > result.threshold if by_threshold_alone else result.significant
    return mean_of_known(np.where(known_links(result.usable), passed.mean(axis=1), np.nan), 0)


def mixed_signal(seed: int, amplitude: float = 1.0) -> Floats:
    """The simulated model with sources mixed in at no lag, as in the 2012 paper."""
    rng = np.random.default_rng(seed)
    clean = simulate(paper_model(*paper_links(LENGTH_2012)), rng)
    return mix_in_sources(clean, rng, amplitude=amplitude)


def false_to_true(result: Connectivity) -> float:
    """The strength of the links that the model lacks, over that of those it has."""
    links = mean_of_known(result.band_mean(), 0)
    return float(links[NULL_LINKS].mean() / links[TRUE_LINKS].mean())


def switch_errors(source: int, period: int, runs: int) -> dict[str, float]:
    """RMS errors for a link into channel 1 that turns 0.5 on or off every `period` samples."""
    links = np.full((3, LENGTH_2011), 0.25)
    links[source] = truth = 0.5 * (np.arange(LENGTH_2011) // period % 2)
    signals = realisations(paper_model(links[1], links[2]), runs)
    times = np.arange(_STEP - 1, LENGTH_2011, _STEP)
    scored = (times > 2 * max(WINDOWS)) & (times < LENGTH_2011 - max(WINDOWS))

    def error(estimates: Floats) -> float:
        return float(np.sqrt(np.mean((estimates - truth[times[scored]]) ** 2)))

    trailing, centred = [], []
    for window in WINDOWS:
        fits = [sliding_least_squares(each, order=2, window=window) for each in signals]
        link = np.stack(fits)[:, :, 0, 0, source]
        trailing.append(error(link[:, times[scored]]))
        centred.append(error(link[:, times[scored] + window // 2]))
    return {
        "filter": error(track(signals)[:, scored, source]),
        "best trailing window": min(trailing),
        "its length": WINDOWS[int(np.argmin(trailing))],
        "best centred window": min(centred),
    }


def _print_figures() -> None:
    for forgetting in (None, 0.98):
        errors = tracking_errors(RUNS, forgetting)
        print(
            f"RMS error of b, c at forgetting {forgetting or 'default'}: mean "
            f"{errors.mean(axis=0).round(3)}, worst {errors.max(axis=0).round(3)}; both within "
            f"0.06 in {(errors.max(axis=1) <= 0.06).sum()} of {RUNS} runs"
        )
    for measure in ("pdc", "ddtf"):
        results = [tested_model(measure, seed) for seed in range(RUNS // 2)]
        for alone in (False, True) if measure == "pdc" else (False,):
            shares = 100 * np.array([share_of_bins(r, by_threshold_alone=alone) for r in results])
            null = shares[:, *NULL_LINKS].mean(axis=1)
            print(
                f"{measure}{' by its threshold alone' * alone}, % of bins significant: 2>1, 3>1 "
                f"{shares.mean(axis=0)[TRUE_LINKS].round(1)}; 1>2, 1>3, 3>2, 2>3 "
                f"{shares.mean(axis=0)[NULL_LINKS].round(1)}; all null {null.mean():.2f}, "
                f"worst run {null.max():.2f}"
            )
    for amplitude in (1.0, 2.0, 4.0):
        rows = []
        for seed in range(RUNS // 2):
            pdc, opdc = (analyse(mixed_signal(seed, amplitude), each) for each in ("pdc", "opdc"))
            rows.append([false_to_true(r) for r in (pdc, opdc, replace(pdc, values=pdc.values**2))])
        ratios = np.array(rows)
        print(
            f"False to true, sources up to {amplitude:g}: PDC, OPDC, squared PDC "
            f"{ratios.mean(axis=0).round(3)}; OPDC below PDC in "
            f"{(ratios[:, 1] < ratios[:, 0]).sum()} of {len(ratios)} runs"
        )
    for source in (1, 2):
        for period in (250, 1000):
            found = switch_errors(source, period, RUNS // 2)
            listed = ", ".join(f"{name} {value:.3g}" for name, value in found.items())
            print(f"{source + 1}>1 switched every {period}: {listed}")


def _draw_tracking(path: Path) -> None:
    truths = paper_links(LENGTH_2011)
    tracked = track(realisations(paper_model(*truths), 1))[0]
    figure, axes = new_figure(1, 2, size_in=(8, 2.6))
    for source, (each, name) in enumerate(zip(axes, "bc", strict=True), start=1):
        times = np.arange(_STEP - 1, LENGTH_2011, _STEP)
        each.plot(times, tracked[:, source], color=COLOURS[0], linewidth=1, label="tracked")
        each.plot(truths[source - 1], color=INK, linewidth=1, label="true")
        each.set(xlabel="Sample", ylabel=f"{name}(n)")
    axes[0].legend(fontsize=8, frameon=False)
    save(figure, path, dpi=90)


def _draw_pair(path: Path, results: dict[str, Connectivity]) -> None:
    figure, axes = new_figure(1, 2, size_in=(8.6, 3.7))
    for each, (title, result) in zip(axes, results.items(), strict=True):
        draw_matrix(each, result)
        each.set_title(title, fontsize=10, color=INK)
    save(figure, path, dpi=80)


def _draw_seizure(folder: Path) -> None:
    plan = SeizurePlan(onset_s=10, duration_s=50, focus="C3", kind="spikes", amplitude_uv=80)
    baby = simulate_baby(duration_s=60, seed=1, seizures=[plan], artefacts=[])
    result = estimate_connectivity(baby, preprocess=True, measure="gpdc", order=4)
    title = "Generalized PDC of a simulated seizure under C3, from 10 s"
    save_animation(result, folder / "connectivity-graph.gif", band_hz=(1, 13), title=title)


def main(folder: Path) -> None:
    """Print the figures, and draw the pictures into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    _draw_tracking(folder / "connectivity-tracking.png")
    _draw_pair(
        folder / "connectivity-2011.png",
        {"Significant PDC": tested_model("pdc", 0), "Significant dDTF": tested_model("ddtf", 0)},
    )
    _draw_pair(
        folder / "connectivity-2012.png",
        {name: analyse(mixed_signal(0), name) for name in ("PDC", "OPDC")},
    )
    _draw_seizure(folder)
    _print_figures()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
