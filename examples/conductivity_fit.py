"""Recover a known skull conductivity from simulated focal transients."""

from cotside_host.spatial import scalp_signals, simulate_transients, study_scalp

recording = simulate_transients("64", skull_s_per_m=0.05, depth_m=0.010, count=20)
study = study_scalp(scalp_signals(recording), depth_range_m=(0.010, 0.010))

assert study.fit is not None, study.notes
low, high = study.fit.skull_interval_s_per_m
print(f"{len(study.peaks)} transients, simulated under a skull of 0.05 S/m")
print(f"Fitted {study.fit.skull_s_per_m:.3f} S/m (95 %: {low:.3f} to {high:.3f})")
