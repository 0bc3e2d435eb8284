"""Tells whether a head was built for the net that made a recording.

Nets of every size and maker number their electrodes from 1, so equal names prove nothing.
"""

import numpy as np

from cotside_edge.core.signals import ChannelKind, Floats
from cotside_edge.electrodes.nets import net_numbers
from cotside_edge.electrodes.shapes import nearest_neighbours
from cotside_edge.errors import RecordingError
from cotside_edge.localization.lookup import SourceGrid
from cotside_edge.localization.spans import Span

_LEAST_IN_A_NET = 8
# The next net is a quarter larger at least. Less is the face's electrodes, left out.
_MOST_SHARE_OF_ANOTHER_NET = 0.8
# On fewer electrodes, a newborn's field differs too much between neighbours to judge by.
_LEAST_TO_JUDGE_FIELDS = 48
_FIELDS, _NEIGHBOURS, _MOST_SAMPLES = 6, 4, 2048
# Rank correlations. On its own net a dipole's field has 0.82 or more with its neighbours'.
_SMOOTH_OVER_HEAD, _SMOOTH_BY_NUMBER, _MARGIN = 0.8, 0.6, 0.05


def check_net(span: Span, grid: SourceGrid) -> None:
    """Refuse a head whose numbered electrodes are those of another net.

    Parameters
    ----------
    span, grid
        The EEG, and the head that it is to be localized in.

    Raises
    ------
    RecordingError
        If one of them counts much further than the other, or if the EEG's fields are smooth from
        one number to the next, as on any net, but not between the head's neighbours.
    """
    on_head = {number: row for row, number in net_numbers(grid.electrode_names).items()}
    if len(on_head) < _LEAST_IN_A_NET:
        return
    names = [each.name if each.kind is ChannelKind.EEG else "" for each in span.channels]
    recorded = {number: row for row, number in net_numbers(names).items()}
    usable = np.asarray(np.isfinite(span.samples_uv).all(axis=1))
    usable &= True if span.usable is None else span.usable
    good = sorted(number for number, row in recorded.items() if usable[row])
    if len(shared := [number for number in good if number in on_head]) < 2:
        return
    if max(recorded) <= _MOST_SHARE_OF_ANOTHER_NET * max(on_head) or (
        max(on_head) <= _MOST_SHARE_OF_ANOTHER_NET * good[-1]
    ):
        raise RecordingError(
            f"the head was built for another net: its electrodes count to "
            f"{grid.electrode_names[on_head[max(on_head)]]}, and the recording's to "
            f"{names[recorded[max(recorded)]]}. Build a head from the positions of just the "
            "electrodes that were recorded, and exclude any channel that had none."
        )
    if len(shared) < _LEAST_TO_JUDGE_FIELDS:
        return
    step = span.samples_uv.shape[1] // _MOST_SAMPLES + 1
    ranks = _field_ranks(span.samples_uv[[recorded[number] for number in shared], ::step])
    neighbours = nearest_neighbours(grid.electrodes_m[[on_head[n] for n in shared]], _NEIGHBOURS)
    if not len(ranks):
        return
    over_head = max(np.corrcoef(each, each[neighbours].mean(axis=1))[0, 1] for each in ranks)
    by_number = max(np.corrcoef(each[1:-1], each[2:] + each[:-2])[0, 1] for each in ranks)
    # Noise roughens a field both ways. Only a wrong net leaves it smoother by number.
    if over_head < _SMOOTH_OVER_HEAD and by_number > max(over_head + _MARGIN, _SMOOTH_BY_NUMBER):
        raise RecordingError(
            "the head seems built for another net, since its neighbouring electrodes do not carry "
            "alike EEG. Check the net and the order of the channels, or exclude the bad ones."
        )


def _field_ranks(samples_uv: Floats) -> Floats:
    """[field, electrode]: the ranks within each principal component that stands out."""
    samples_uv = samples_uv - samples_uv.mean(axis=1, keepdims=True)
    samples_uv -= np.median(samples_uv, axis=0)
    sizes_uv = samples_uv.std(axis=1, keepdims=True)
    # A few bad electrodes must not take up all the components.
    samples_uv /= np.maximum(sizes_uv / max(2 * float(np.median(sizes_uv)), 1e-12), 1)
    samples_uv -= samples_uv.mean(axis=0)
    powers, fields = np.linalg.eigh(samples_uv @ samples_uv.T)
    strong = powers > max(10 * float(np.median(powers)), 0.02 * powers[-1], 1e-12)
    return np.asarray(fields.T[strong][-_FIELDS:].argsort(axis=1).argsort(axis=1), dtype=float)
