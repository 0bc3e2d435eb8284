"""Analyse three simulated minutes of burst-suppression, and print their trends."""

from pathlib import Path

from cotside_edge.file_analysis import analyze_recording
from cotside_edge.trends import read_trend
from cotside_host.simulation import simulate_baby
from cotside_host.simulation.files import write_babies

recording, results = Path("suppressed.edf"), Path("suppressed-results")
if not recording.exists():
    baby = simulate_baby(
        duration_s=180, seed=1, background="burst-suppression", seizures=[], artefacts=()
    )
    write_babies({recording.name: baby}, Path())
analyze_recording(recording, results)

trend = read_trend(results, "eeg")
assert trend is not None
last = trend.rows[-1]
for index, trace in enumerate(trend.about["traces"]):
    name = trend.about["voltage_classes"][last["voltage_class"][index]]
    lower_uv, upper_uv = last["aeeg_lower_uv"][index], last["aeeg_upper_uv"][index]
    print(f"{trace['name']}: {name}, aEEG {lower_uv:.1f} to {upper_uv:.1f} µV")
print(f"Suppressed {last['suppression_ratio']:.0%} of the time")
print(f"Longest inter-burst interval {last['longest_inter_burst_s']:.0f} s")
