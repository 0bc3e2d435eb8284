"""How the box is to weigh, smooth and threshold the network's output."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from cotside_edge.detection.events import EventRule
from cotside_edge.detection.inputs import INPUTS_VERSION
from cotside_edge.detection.network import Postprocessing
from cotside_edge.detection.scoring import Smoothing

# The share of seizures among the training examples is fixed, so the raw logit keeps its meaning,
# and these keep theirs, when the network is trained on other data.
_POSTPROCESSING = Postprocessing(
    inputs_version=INPUTS_VERSION,
    turn_s=2,
    veto_shares=(0.25, 0.55),
    veto_logit=4.0,
    adaptation_share=0.0,
    adaptation_s=200.0,
    quiet_logit=-3.0,
    frozen_above_logit=1.0,
    head_share=0.5,
    most_head_logit=1.0,
    top_weights=(0.55, 0.3, 0.15),
    pair_weights=(0.9, 0.1),
)
_SMOOTHING_S = 2.0
EVENT_RULE = EventRule(confirm_s=3, release_s=10, lag_s=9)
# For a model that was trained without folds, and so could not choose its own.
THRESHOLD_LOGITS = {"low": 2.4, "standard": 1.7, "high": 1.0}


def describe_network(
    context: Mapping[str, Any] | None = None,
    line: tuple[float, float] = (1.0, 0.0),
    threshold_logits: Mapping[str, float] = THRESHOLD_LOGITS,
) -> dict[str, Any]:
    """Its entry in a manifest. The calibration's `line` moves the thresholds along, so it changes
    no event."""
    smoothing = Smoothing(time_constant_s=_SMOOTHING_S, slope=line[0], intercept=line[1])
    return {
        "kind": "network",
        "parameters": asdict(replace(_POSTPROCESSING, context=context)),
        "smoothing": asdict(smoothing),
        "event_rule": asdict(EVENT_RULE),
        "thresholds": {
            name: round(float(smoothing.calibrate(logit)), 6)
            for name, logit in threshold_logits.items()
        },
    }
