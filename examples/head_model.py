"""Build a preterm baby's spherical head, save it, and see what the skull does to a dipole."""

from pathlib import Path

import numpy as np

from cotside_edge.head_model import load_head, save_head
from cotside_host.head import Conductivities, sphere_head

save_head(Path("preterm.npz"), sphere_head("10-20", circumference_m=0.30))
head = load_head(Path("preterm.npz"))
print(f"{len(head.electrode_names)} electrodes, {len(head.sources_m)} sources")

c3 = head.electrode_names.index("C3")
source = int(head.fixed_lead_field[c3].argmax())
print(f"C3 sees the {head.sides[source]} {head.regions[source]} cortex best")

for name, skull in (("a newborn's", 0.1), ("an adult's", 0.0033)):
    other = sphere_head(
        "10-20",
        circumference_m=0.30,
        conductivities=Conductivities(skull=skull),
        sources_m=head.sources_m[[source]],
    )
    volts = other.fixed_lead_field[:, 0] * 10e-9
    print(f"Under {name} skull, 10 nA·m there gives {1e6 * (volts[c3] - np.mean(volts)):.1f} µV")
