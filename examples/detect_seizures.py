"""Find the seizures of a recording in one call, and compare them with the truth.

Output::

    Simulated at 40 s for 45 s
    Detected at 44 s for 41 s in C3-P3 Cz-Pz F3-C3
"""

import cotside

baby = cotside.simulate(duration_s=120, seed=6, seizures=["40,45,C3,sharp-and-slow"])
for seizure in baby.seizures:
    print(f"Simulated at {seizure.onset_s:g} s for {seizure.duration_s:g} s")

# A path, such as "baby.edf", or an MNE Raw would do as well.
for event in cotside.detect_seizures(baby).events:
    print(f"Detected at {event.onset_s:g} s for {event.duration_s:g} s in", *event.channels)
