"""Tells which of a seizure's two foci comes first, since a seizure arises where it leads."""

import numpy as np

from cotside_edge.connectivity.direction import find_direction
from cotside_edge.core.signals import Floats
from cotside_edge.localization.spans import Prepared


def leading_focus(fields: list[Floats], prepared: Prepared) -> int | None:
    """Give the index of the field that leads the other, by the test that gives an event arrows.

    Parameters
    ----------
    fields, prepared
        Two fields, and the span in whose space they are.

    Returns
    -------
    int or None
        None unless an arrow runs from the electrodes of one field to those of the other.
    """
    space, used = prepared.space, list(prepared.space.electrodes)
    # Separate chains of pairs do not give the electrodes' potentials.
    if space.dimension < len(used) - 1:
        return None
    samples_uv = space.project(prepared.span.samples_uv)
    potentials_uv = np.linalg.pinv(space.from_electrodes[:, used]) @ samples_uv
    sizes = np.abs(np.array(fields) @ np.linalg.pinv(prepared.view[:, used]).T)
    sizes /= sizes.max(axis=1, keepdims=True)
    names = [str(each) for each in range(len(used))]
    near = [names[each] for each in sizes.argmax(axis=1)]
    for lead in find_direction(potentials_uv, names, prepared.span.rate_hz, near=near).leads[:1]:
        leader, follower = (int(sizes[:, int(end)].argmax()) for end in (lead.source, lead.target))
        if leader != follower:
            return leader
    return None
