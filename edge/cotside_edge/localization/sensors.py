"""Takes channels and lead field into one space, whatever the reference or the montage.

Channels are x = A v + B r: `A` wires the electrodes' potentials v, and r are the unknown
potentials of the references. Projecting out B and keeping the singular vectors of A leaves
orthonormal coordinates of v, so equal electrodes give equal results in any montage.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import null_space

from cotside_edge.core.signals import Bools, Channel, ChannelKind, Floats
from cotside_edge.electrodes import canonical_electrode

_EAR_REFERENCE = re.compile(r"[-_:/ ]([AM][12])\s*$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True, eq=False)
class SensorSpace:
    """The space in which data and lead field meet.

    Parameters
    ----------
    rows, electrodes
        The channels that are used, and the electrodes that they see.
    from_channels, from_electrodes
        [dimension, used channel] and [dimension, electrode]. Both give the same coordinates.
    """

    rows: tuple[int, ...]
    electrodes: tuple[int, ...]
    from_channels: Floats
    from_electrodes: Floats

    @property
    def dimension(self) -> int:
        """The number of independent channels."""
        return len(self.from_channels)

    def project(self, samples: Floats) -> Floats:
        """Take samples to [dimension, sample].

        Parameters
        ----------
        samples
            With a row for every channel, used or not.
        """
        return self.from_channels @ samples[list(self.rows)]


@lru_cache(maxsize=1024)
def electrode_key(name: str) -> str:
    """Give the one spelling by which an electrode is matched.

    Parameters
    ----------
    name
        In any case, and old or new.
    """
    return (canonical_electrode(name) or name).strip().casefold()


def _ends(channel: Channel, index: dict[str, int]) -> tuple[int, int | str] | None:
    """The electrode of a channel, and the electrode or the reference that it is against."""
    if channel.kind is not ChannelKind.TRIGGER and electrode_key(channel.label) in index:
        return index[electrode_key(channel.label)], ""
    if channel.kind is not ChannelKind.EEG:
        return None
    if electrode_key(channel.name) in index:
        ear = _EAR_REFERENCE.search(channel.label)
        return index[electrode_key(channel.name)], ear[1].upper() if ear else ""
    first, _, second = (electrode_key(part) for part in channel.name.partition("-"))
    return (index[first], index[second]) if first in index and second in index else None


def sensor_space(
    channels: Sequence[Channel], electrode_names: Sequence[str], usable: Bools | None = None
) -> SensorSpace:
    """Work out the space of the usable channels whose electrodes are on the head.

    Parameters
    ----------
    channels
        Those of the source.
    electrode_names
        Those of the head.
    usable
        [channel]; by default all.
    """
    index = {electrode_key(name): column for column, name in enumerate(electrode_names)}
    wired: dict[tuple[int, int | str], int] = {}
    for row, channel in enumerate(channels):
        if (usable is None or usable[row]) and (ends := _ends(channel, index)) is not None:
            wired.setdefault(ends, row)
    references = sorted({against for _, against in wired if isinstance(against, str)})
    wiring = np.zeros((len(wired), len(electrode_names)))
    referenced = np.zeros((len(wired), len(references)))
    for row, (electrode, against) in enumerate(wired):
        wiring[row, electrode] = 1.0
        if isinstance(against, str):
            referenced[row, references.index(against)] = 1.0
        else:
            wiring[row, against] -= 1.0
    free = null_space(referenced.T).T if references else np.eye(len(wired))
    left, sizes, right = np.linalg.svd(free @ wiring, full_matrices=False)
    rank = int((sizes > 1e-9).sum())
    return SensorSpace(
        rows=tuple(wired.values()),
        electrodes=tuple(np.flatnonzero((right[:rank] ** 2).sum(axis=0) > 1e-9).tolist()),
        from_channels=(left[:, :rank] / sizes[:rank]).T @ free,
        from_electrodes=right[:rank],
    )
