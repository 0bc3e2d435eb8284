"""Which electrodes drive the others in a simulated seizure under C3, as numbers and a picture."""

import numpy as np

from cotside_edge.connectivity import estimate_connectivity
from cotside_host.connectivity import graph_figure
from cotside_host.simulation import SeizurePlan, simulate_baby

BAND_HZ = (1, 13)

seizure = SeizurePlan(onset_s=0, duration_s=40, focus="C3", kind="spikes", amplitude_uv=80)
baby = simulate_baby(duration_s=30, seed=1, seizures=[seizure], artefacts=[])
result = estimate_connectivity(
    baby,
    preprocess=True,
    channels=["C3", "F3", "P3", "Cz", "T3", "O1", "C4"],
    measure="gpdc",
    order=4,
    surrogates=20,
)

outflow = np.nanmean(result.outflow(BAND_HZ), axis=0)
print("Most outflow:", result.channels[outflow.argmax()])
for arrow in result.arrows(BAND_HZ, count=3):
    print(f"{arrow.source} -> {arrow.target}: {arrow.strength:.2f}")

result.save("connectivity.npz")
graph_figure(result, band_hz=BAND_HZ).savefig("connectivity_graph.png")
