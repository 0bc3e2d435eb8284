"""The host's part of source localization: MNE's methods, the thesis's simulations, and plots.

Importing the package needs only the edge install; `minimum_norm` and `plots` need the host extra.
"""

from cotside_host.inverse.chirps import Chirp, add_noise, chirp_sets
from cotside_host.inverse.performance import performance

__all__ = ["Chirp", "add_noise", "chirp_sets", "performance"]
