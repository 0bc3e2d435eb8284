"""Score the shipped detector on a few minutes of simulated babies, in memory.

Output::

    Simulated: ROC area 0.83, 3 of 5 found
    False alarms an hour: 0.0 (0.0 to 24.6)
"""

from cotside_edge.detection import load_model
from cotside_host.evaluation import SimulatedRecord, score_records

records = [SimulatedRecord(seed=seed, duration_s=180) for seed in range(3)]
scores = score_records(records, load_model(), montage="cork-eight")
events = scores.events["overlap"]
print(f"Simulated: ROC area {scores.roc_area.value:.2f}, {events.found} of {events.seizures} found")
print(f"False alarms an hour: {events.false_alarms_per_h:.1f}")
