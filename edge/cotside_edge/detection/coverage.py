"""Works out, second by second, which parts of the head the detector's decision rests on."""

from collections.abc import Sequence

import numpy as np

from cotside_edge.core.coverage import NO_ELECTRODES, NO_SCORE, REGIONS, SIDES, STARTING, Coverage
from cotside_edge.core.signals import Bools, Channel
from cotside_edge.detection.inputs import WINDOW_S
from cotside_edge.detection.scoring import MIN_GOOD_SHARE
from cotside_edge.electrodes.montages import Montage
from cotside_edge.electrodes.positions import region_of
from cotside_edge.preprocessing.quality import NO_SIGNAL, Flags, Quality, commonest

_LEAST_SHARE = 0.5
# Channels whose places are unknown may all lie on one side, where a quarter is half of that side.
_LEAST_UNPLACED_SHARE = 0.75
# Nobody spends one of fewer inputs than this on recording the reference against itself.
_LEAST_BESIDE_A_REFERENCE = 9


def _is_bias_lost(faults: Flags) -> bool:
    """Without its bias electrode a board flags every lead, though a loose one would be railed."""
    is_in_range = faults == np.uint8(Quality.LEAD_OFF)
    return bool((faults & np.uint8(Quality.LEAD_OFF)).all() and is_in_range.mean() > 0.5)


class CoverageCheck:
    """A channel is watched if it is sound and lies in a derivation that is judged. A region or a
    side is watched if half of the channels that the montage has there are.

    Parameters
    ----------
    channels
        Every channel of the source.
    montage
        The detector's montage.
    """

    def __init__(self, channels: Sequence[Channel], montage: Montage) -> None:
        self._used = montage.weights != 0
        self._in_montage = self._used.any(axis=0)
        places = [
            {region_of(end) or "" for end in channel.name.split("-")} if is_used else set()
            for channel, is_used in zip(channels, self._in_montage, strict=True)
        ]
        self.regions = [region for region in REGIONS if any(region in each for each in places)]
        unplaced = [each == {""} for each in places]
        # A few named electrodes among numbered ones do not say where the sides are.
        self._sides: tuple[str, ...] = SIDES if 2 * sum(unplaced) <= self._in_montage.sum() else ()
        groups = [
            [any(region.startswith(name) for region in each) for each in places]
            for name in (*self._sides, *self.regions)
        ]
        self._groups = np.array([*groups, unplaced], dtype=float)
        shares = [*[_LEAST_SHARE] * len(groups), _LEAST_UNPLACED_SHARE]
        self._needed = self._groups.sum(axis=1) * shares
        self._needed[:-1] = np.maximum(self._needed[:-1], 1)
        # The sides, and the channels that lie on neither as far as is known.
        self._vital = [*range(len(self._sides)), len(groups)]
        candidates = [{"midline"}, *[{""}] * (sum(unplaced) >= _LEAST_BESIDE_A_REFERENCE)]
        self._may_be_reference = np.array([each in candidates for each in places])
        self._recent = np.zeros((len(channels), WINDOW_S), dtype=np.uint8)
        self._cause: str | None = STARTING
        self._faulty_sides: tuple[str, ...] = self._sides
        self._recovering_s = 0

    def push(self, second: int, quality: Flags, derivations: Flags, judged: Bools) -> Coverage:
        """Give the coverage of one second.

        Parameters
        ----------
        second
            Its number.
        quality, derivations
            The flags of each channel, and of each derivation.
        judged
            The derivations that went into this second's decision.
        """
        reference_row = self._reference_row(quality)
        faults = self._recent[:, second % WINDOW_S]
        faults[:] = quality
        if reference_row is not None:
            faults[reference_row] = 0
        # A pair may be judged though one end is flat or bridged, so that needs a window of its own.
        spoilt = (self._recent != 0) & (self._recent & NO_SIGNAL == 0)
        steady = spoilt.sum(axis=1) <= (1 - MIN_GOOD_SHARE) * WINDOW_S
        covered = self._covers((faults == 0) & steady & (judged @ self._used))
        if uncovered := [row for row in self._vital if not covered[row]]:
            self._explain(uncovered, faults, derivations)
        else:
            self._cause, self._faulty_sides, self._recovering_s = None, (), 0
        return Coverage(
            watched=not uncovered,
            sides=dict(zip(self._sides, covered, strict=False)),
            regions=dict(zip(self.regions, covered[len(self._sides) :], strict=False)),
            cause=self._cause,
            faulty_sides=self._faulty_sides,
            recovering=0 < self._recovering_s <= WINDOW_S,
            reference_row=reference_row,
        )

    def _covers(self, channels: Bools) -> list[bool]:
        covered: list[bool] = (self._groups @ channels >= self._needed).tolist()
        return covered

    def _reference_row(self, quality: Flags) -> int | None:
        rows = np.flatnonzero(self._may_be_reference & (quality == np.uint8(Quality.FLAT)))
        return int(rows[0]) if len(rows) == 1 else None

    def _explain(self, uncovered: list[int], faults: Flags, derivations: Flags) -> None:
        """A cause stands while the window fills after it. Faults that move from one channel to
        the next show in no single second, only in the window."""
        would_cover = self._covers((faults == 0) & ((derivations == 0) @ self._used))
        lacking = [row for row in uncovered if not would_cover[row]]
        self._recovering_s = 0 if lacking else self._recovering_s + 1
        if self._cause and 0 < self._recovering_s <= WINDOW_S:
            return
        rows = lacking or uncovered
        there = self._groups[rows].any(axis=0)
        self._faulty_sides = tuple(side for row, side in enumerate(self._sides) if row in rows)
        self._cause = (
            ("bias lost" if _is_bias_lost(faults[self._in_montage]) else None)
            or commonest((faults if lacking else self._recent)[there])
            or commonest(derivations[self._used @ there])
            or (NO_ELECTRODES if lacking else NO_SCORE)
        )
