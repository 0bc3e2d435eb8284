"""Run the shipped detector over a recording, a second at a time."""

from cotside_edge.detection import load_model
from cotside_edge.detection.offline import decisions
from cotside_host.simulation import SeizurePlan, simulate_baby

# For a file, use cotside_edge.recordings.open_recording("baby.edf").
seizure = SeizurePlan(onset_s=40, duration_s=45, focus="C3", kind="sharp-and-slow")
recording = simulate_baby(duration_s=120, seed=6, seizures=[seizure])

for decision in decisions(recording, load_model()):
    if (event := decision.event) and not event.ongoing:
        print(f"Simulated seizure at {event.onset_s} s for {event.duration_s} s:", *event.channels)
