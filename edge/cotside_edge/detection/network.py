"""The default classifier: a network scores each derivation, and its logits are post-processed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cotside_edge.core import rhythms
from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.detection.body import locked_share
from cotside_edge.detection.context import FEATURES, ContextModel, describe_context, wiring_of
from cotside_edge.detection.inputs import (
    INPUT_SIZE,
    INPUTS_VERSION,
    WINDOW_S,
    network_inputs,
)
from cotside_edge.detection.rhythms import LEAST_PERIODICITY, Sighting, periodicity, repetition_hz
from cotside_edge.detection.runtimes import Runtime
from cotside_edge.detection.scoring import Score, SlidingWindow
from cotside_edge.electrodes.montages import Montage
from cotside_edge.preprocessing import RATE_HZ, SLOW_RATE_HZ, Epoch

# With fewer derivations, a focal seizure may reach even the quietest of them.
_LEAST_FOR_HEAD_LEVEL = 8
# Bundles of version 0.1 hold these for a rule that withheld faint seizures. It is not applied.
_RETIRED = ("faint_uv", "faint_second_s")

# A rhythm with no steady rate is still shown if the network gave it this and it lost this.
_SEIZURE_LIKE_LOGIT, _SET_ASIDE_LOGIT = 1.5, 1.0
_EXPLAINED_EVERY_S = 5
_LOCKED_SHARE = 0.45
_MUSCLE_SHARE, _MUSCLE_IN_STEP = 0.2, 1.5
_ONE_ELECTRODE_SHARE = 0.97
_BODY_REASONS = {
    ChannelKind.ECG: rhythms.FOLLOWS_ECG,
    ChannelKind.RESPIRATION: rhythms.FOLLOWS_BREATHING,
}


@dataclass(frozen=True, kw_only=True)
class Postprocessing:
    """How the network's logits for the derivations become one logit for the head.

    These are a bundle's ``parameters`` for the network, so the names are part of its format. Logits
    are on the network's raw scale.

    Parameters
    ----------
    inputs_version
        The version of the inputs on which the network was trained.
    turn_s
        Each derivation is scored this often, in turns, since windows a second apart are nearly the
        same.
    veto_shares, veto_logit
        The artefact veto takes up to `veto_logit` off, as the `locked_share` crosses the span
        `veto_shares`.
    adaptation_share
        A derivation loses this share of how far its running level lies above `quiet_logit`.
        Training sets it to 0, since a long seizure would raise that level and fade.
    adaptation_s
        The time constant of that running level.
    quiet_logit
        The logit of EEG without a seizure. The veto lowers nothing below it.
    frozen_above_logit
        Running levels stand still while the head's logit is above this.
    head_share, most_head_logit
        The head loses `head_share` of how far its lower quartile lies above `quiet_logit`, but
        never more than `most_head_logit`, so that a seizure everywhere still counts.
    top_weights
        The weights of the highest derivations in the head's logit.
    pair_weights
        Those of a head with only two derivations, of which a seizure may well reach only one.
    context
        The fields of a `ContextModel`, which weighs the rhythm's field and the muscle beside it.
    """

    inputs_version: int
    turn_s: int
    veto_shares: Sequence[float]
    veto_logit: float
    adaptation_share: float
    adaptation_s: float
    quiet_logit: float
    frozen_above_logit: float
    head_share: float
    most_head_logit: float
    top_weights: Sequence[float]
    pair_weights: Sequence[float] | None = None
    context: Mapping[str, Any] | None = None


class NetworkScorer:
    """Scores each second with the network, and then weighs that as `Postprocessing` says.

    The network gives a logit z for each derivation's last 16 s. Its context raises or lowers it,
    and the veto lowers those that follow the ECG or the respiration. Each is adapted to its own
    running level m, and the highest are pooled with the weights w::

        a = z - adaptation_share × max(m - quiet_logit, 0)
        head = Σ w(i) a(i) / Σ w(i),  with a sorted from the highest down

    With eight or more derivations, the head's logit is then corrected for the lower quartile of a.

    Parameters
    ----------
    runtime
        The classifier: a batch of inputs in, a logit for each out.
    parameters
        The fields of `Postprocessing`, as the bundle stores them.
    channels
        The source's channels, in the order of its rows.
    montage
        The derivations to judge.
    """

    def __init__(
        self,
        runtime: Runtime,
        parameters: Mapping[str, Any],
        channels: Sequence[Channel],
        montage: Montage,
    ) -> None:
        if parameters["inputs_version"] != INPUTS_VERSION:
            raise ValueError(f"its network takes inputs of version {parameters['inputs_version']}")
        settings = Postprocessing(**{k: v for k, v in parameters.items() if k not in _RETIRED})
        self._settings = settings
        self._context = ContextModel(**settings.context) if settings.context else None
        self._runtime, self._montage = runtime, montage
        self._wiring = wiring_of(channels, montage)[1]
        self._body_rows = [row for row, each in enumerate(channels) if each.kind in _BODY_REASONS]
        self._body_reasons = [_BODY_REASONS[channels[row].kind] for row in self._body_rows]
        self._in_microvolts = np.array([channels[row].unit == "uV" for row in self._body_rows])
        self._window, self._body = (
            SlidingWindow(len(rows), window_s=WINDOW_S, rate_hz=SLOW_RATE_HZ)
            for rows in (montage.derivations, self._body_rows)
        )
        count = len(montage.derivations)
        self._fast = SlidingWindow(count, window_s=WINDOW_S, rate_hz=RATE_HZ)
        self._levels = np.full(count, settings.quiet_logit)
        self._logits = np.full(count, np.nan)
        self._inputs = np.zeros((count, INPUT_SIZE), np.float32)
        # How clearly each derivation shows a rhythm, by the scale of `periodicity`.
        self._clearness = np.zeros(count)
        # By name, so that the order of a file's channels changes nothing.
        pairs = ["-".join(sorted(name.split("-"))) for name in montage.derivations]
        self._turns = np.argsort(np.argsort(pairs, kind="stable"))

    def push(self, epoch: Epoch, good: Bools) -> Score | None:
        """Score the 16 s that end with an epoch; None if no derivation can be judged.

        Parameters
        ----------
        epoch
            The next second of preprocessed signal.
        good
            ``[derivation]``: which derivations have a sound signal in this second.
        """
        self._window.push(self._montage.apply(epoch.slow_uv), good)
        self._fast.push(self._montage.apply(epoch.signal_uv), good)
        self._body.push(epoch.slow_uv[self._body_rows], epoch.quality[self._body_rows] == 0)
        usable = self._window.usable
        self._update_logits(epoch.second, usable)
        if not usable.any():
            return None
        settings, logits, levels = self._settings, self._logits[usable], self._levels[usable]
        adapted = logits - settings.adaptation_share * np.maximum(levels - settings.quiet_logit, 0)
        head = self._pool(adapted)
        if head <= settings.frozen_above_logit:
            self._levels[usable] += (logits - levels) * -math.expm1(-1 / settings.adaptation_s)
        derivation_logits = np.full(len(usable), np.nan)
        derivation_logits[usable] = adapted
        return Score(head, derivation_logits, self._sighting(epoch.second, usable))

    def _update_logits(self, second: int, usable: Bools) -> None:
        self._logits[~usable] = np.nan
        its_turn = (self._turns + second) % self._settings.turn_s == 0
        if (due := usable & (its_turn | np.isnan(self._logits))).any():
            windows_uv = self._window.samples_uv[due]
            inputs = self._inputs[due] = network_inputs(windows_uv)
            raw = self._runtime(inputs)
            logits = self._logits[due] = self._veto(self._in_context(raw, due, usable), windows_uv)
            set_aside = (raw >= _SEIZURE_LIKE_LOGIT) & (raw - logits >= _SET_ASIDE_LOGIT)
            self._clearness[due] = np.maximum(periodicity(inputs), set_aside * LEAST_PERIODICITY)

    def _describe(self, rows: Bools, usable: Bools) -> Floats:
        among = np.flatnonzero(rows[usable])
        return describe_context(self._fast.samples_uv[usable], among, self._wiring[usable])

    def _in_context(self, logits: Floats, due: Bools, usable: Bools) -> Floats:
        logits = logits.copy()
        if self._context and (suspect := self._context.applies(logits)).any():
            rows = due.copy()
            rows[due] = suspect
            logits[suspect] = self._context.weigh(logits[suspect], self._describe(rows, usable))
        return logits

    def _sighting(self, second: int, usable: Bools) -> Sighting | None:
        clearness = self._clearness * usable
        if clearness.max() < LEAST_PERIODICITY:
            return None
        row = int(clearness.argmax())
        if second % _EXPLAINED_EVERY_S:
            return Sighting(row, math.nan, None)
        return Sighting(row, repetition_hz(self._inputs[row]), self._reason(row, usable))

    def _reason(self, row: int, usable: Bools) -> str:
        for lead in np.flatnonzero(self._body.usable):
            windows = self._window.samples_uv[[row]], self._body.samples_uv[[lead]]
            if locked_share(*windows, self._in_microvolts[[lead]])[0] >= _LOCKED_SHARE:
                return self._body_reasons[lead]
        (values,) = self._describe(np.arange(len(usable)) == row, usable)
        seen = dict(zip(FEATURES, values, strict=True))
        if seen["muscle_share"] >= _MUSCLE_SHARE and seen["muscle_in_step"] >= _MUSCLE_IN_STEP:
            return rhythms.MUSCLE
        alone = seen["neighbours"] > 0 and seen["one_electrode"] >= _ONE_ELECTRODE_SHARE
        return rhythms.ONE_ELECTRODE if alone else rhythms.STEADY

    def _veto(self, logits: Floats, windows_uv: Floats) -> Floats:
        """Bounded, since a clonic seizure can drive the chest too."""
        settings, usable_leads = self._settings, self._body.usable
        suspect = logits > settings.quiet_logit
        if usable_leads.any() and suspect.any():
            references = self._body.samples_uv[usable_leads]
            shares = locked_share(
                windows_uv[suspect], references, self._in_microvolts[usable_leads]
            )
            lowered = logits[suspect] - np.interp(
                shares, settings.veto_shares, (0, settings.veto_logit)
            )
            logits[suspect] = np.maximum(lowered, settings.quiet_logit)
        return logits

    def _pool(self, logits: Floats) -> float:
        settings, falling = self._settings, np.sort(logits)[::-1]
        weights = settings.top_weights[: len(falling)]
        if len(falling) == 2 and settings.pair_weights:
            weights = settings.pair_weights
        head = float(falling[: len(weights)] @ weights) / sum(weights)
        if len(falling) < _LEAST_FOR_HEAD_LEVEL:
            return head
        excess = settings.head_share * (falling[3 * len(falling) // 4] - settings.quiet_logit)
        return head - min(max(float(excess), -settings.most_head_logit), settings.most_head_logit)
