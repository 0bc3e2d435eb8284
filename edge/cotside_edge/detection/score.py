"""What every classifier gives for a second."""

from dataclasses import dataclass

from cotside_edge.signals import Floats


@dataclass(frozen=True)
class Score:
    """Logits for the whole head and for each derivation; NaN for one that cannot be judged."""

    logit: float
    derivation_logits: Floats
