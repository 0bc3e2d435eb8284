"""Newborn head models. Only the mesh solvers need more than NumPy and SciPy."""

from cotside_host.head.layouts import layout_names
from cotside_host.head.series import sphere_lead_field
from cotside_host.head.sphere import sphere_head
from cotside_host.head.tissues import Conductivities

__all__ = ["Conductivities", "layout_names", "sphere_head", "sphere_lead_field"]
