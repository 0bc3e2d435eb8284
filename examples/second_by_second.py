"""Follow the detector's decisions a second at a time, as the box does.

The state lags the EEG, since each decision rests on the seconds before it. The event that
`cotside.detect_seizures` gives for this baby is dated back, to 44 s.

Output::

    1 s: cannot tell
    16 s: no seizure
    56 s: seizure
    104 s: no seizure
"""

import cotside
from cotside_edge.detection import load_model
from cotside_edge.detection.offline import decisions

baby = cotside.simulate(duration_s=120, seed=6, seizures=["40,45,C3,sharp-and-slow"])

state = None
for decision in decisions(baby, load_model()):
    judged = "seizure" if decision.in_seizure else "no seizure"
    now = "cannot tell" if decision.probability is None else judged
    if now != state:
        state = now
        print(f"{decision.time_s:g} s: {state}")
