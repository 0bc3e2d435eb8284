"""Greene et al. 2006, "Multi-channel EEG based neonatal seizure detection", for scikit-learn."""

from cotside_host.greene.classifier import GreeneClassifier, duration_weights
from cotside_host.greene.deployed import discriminant_runtime, train_discriminant
from cotside_host.greene.discriminant import RegularizedDiscriminant
from cotside_host.greene.features import GreeneFeatures, cut_windows, instability
from cotside_host.greene.integration import EarlyIntegration, LateIntegration

__all__ = [
    "EarlyIntegration",
    "GreeneClassifier",
    "GreeneFeatures",
    "LateIntegration",
    "RegularizedDiscriminant",
    "cut_windows",
    "discriminant_runtime",
    "duration_weights",
    "instability",
    "train_discriminant",
]
