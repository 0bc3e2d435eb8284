"""The calls that need no recording: a model of a head, and a simulated baby."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Collection, Sequence

    from cotside_edge.electrodes.head_model import HeadModel
    from cotside_host.head.building import PathLike, Point
    from cotside_host.head.electrode_files import ElectrodeChoice
    from cotside_host.simulation import SeizurePlan, SimulatedBaby
    from cotside_host.simulation.choices import SeizureChoice
    from cotside_host.simulation.scalp import Electrodes


def build_head(
    *,
    shape: str | None = None,
    electrodes: ElectrodeChoice = "10-20",
    electrode_unit: str | None = None,
    template: bool = False,
    solver: str | None = None,
    circumference_cm: float | None = None,
    depth_mm: float | None = None,
    sources: int = 6000,
    fit: PathLike | None = None,
    sigma_brain: float = 0.33,
    sigma_csf: float = 1.79,
    sigma_skull: float | None = None,
    sigma_scalp: float = 0.33,
    sigma_fontanelle: float | None = None,
    scalp: PathLike | None = None,
    outer_skull: PathLike | None = None,
    inner_skull: PathLike | None = None,
    brain: PathLike | None = None,
    cortex: PathLike | Sequence[PathLike] | None = None,
    atlas: PathLike | Sequence[PathLike] | None = None,
    volume: PathLike | None = None,
    labels: str | None = None,
    axes: str | None = None,
    nasion: Point | None = None,
    lpa: Point | None = None,
    rpa: Point | None = None,
    vertices: int | None = None,
    element_mm: float | None = None,
    fontanelle_mm: float | None = None,
) -> HeadModel:
    """Compute a model of a newborn's head, which `localize` needs to place sources.

    It gives what ``cotside head build`` writes, and each keyword is the flag of that name. With no
    keywords it is a term baby's four-shell sphere under the 10-20 electrodes. Every solver but the
    sphere's series needs the host extra.

    Parameters
    ----------
    shape
        ``sphere``; ``newborn``, a generated head of a newborn's shape; or a baby's own ``surfaces``
        or ``volume``. By default it is what `scalp` or `volume` implies, and else a sphere.
    electrodes
        A layout (``10-20``, ``10-10``, ``10-5``, ``64`` or ``linear``), a list of 10-5 names, the
        path of a file of positions, a net's name such as ``GSN-HydroCel-128``, positions in metres
        by name, an MNE montage, or a recording or MNE ``Raw``. A recording gives its montage, or
        without one its channels' 10-5 names.
    electrode_unit
        ``m``, ``cm`` or ``mm``, if the table does not settle it.
    template
        Whether the positions were not measured on this baby, and are to be fitted to its head.
    solver
        ``series`` (exact, for a sphere alone), ``bem`` (boundary elements) or ``fem`` (finite
        elements). By default a sphere has the series, a volume FEM, and the rest BEM.
    circumference_cm
        The head's size. By default that which measured positions imply, and else 35.8.
    depth_mm
        The depth of the sources below the scalp. By default 10 at term, scaled with the head.
    sources
        About how many sources to place, from 20 to 50 000.
    fit
        A ``fit.json`` from ``cotside spatial``. It gives the skull's conductivity, the depth and
        the size, where those are not given here.
    sigma_brain, sigma_csf, sigma_skull, sigma_scalp, sigma_fontanelle
        Conductivities in S/m. By default the skull has 0.1, and a fontanelle that of the scalp.
    scalp, outer_skull, inner_skull, brain
        Closed surfaces, as FreeSurfer, GIFTI, STL, PLY or Brainstorm files. A skull that is left
        out is offset from the scalp. The brain's envelope adds a layer of cerebrospinal fluid.
    cortex, atlas
        The surface of the sources, or one for each hemisphere; and their region names. Without a
        `scalp` or a `volume`, a scalp is made around the cortex.
    volume, labels
        A labelled NIfTI volume, and what its numbers mean. The default is
        ``scalp=1,skull=2,csf=3,brain=4,fontanelle=5``.
    axes
        Whether x points right (``ras``) or to the nose (``als``) in the files. The default is
        ``als`` for MAT files, and else ``ras``.
    nasion, lpa, rpa
        The fiducials, each as x, y, z in millimetres in the files' own coordinates.
    vertices
        For BEM, the number on each shell; by default 800.
    element_mm
        For FEM, the edge of the cubes; by default 2.
    fontanelle_mm
        For FEM, the width of an anterior fontanelle to open in the skull.

    Returns
    -------
    HeadModel
        The lead field [electrode, source, axis] with its geometry. Printing it shows whatever was
        assumed.

    Raises
    ------
    CotsideError
        If a file cannot be read, a value is out of range, or a keyword has no use with the others.
    """
    from cotside_host.head import building

    return building.build_head(
        shape=shape,
        electrodes=electrodes,
        electrode_unit=electrode_unit,
        template=template,
        solver=solver,
        circumference_cm=circumference_cm,
        depth_mm=depth_mm,
        sources=sources,
        fit=fit,
        sigma_brain=sigma_brain,
        sigma_csf=sigma_csf,
        sigma_skull=sigma_skull,
        sigma_scalp=sigma_scalp,
        sigma_fontanelle=sigma_fontanelle,
        scalp=scalp,
        outer_skull=outer_skull,
        inner_skull=inner_skull,
        brain=brain,
        cortex=cortex,
        atlas=atlas,
        volume=volume,
        labels=labels,
        axes=axes,
        nasion=nasion,
        lpa=lpa,
        rpa=rpa,
        vertices=vertices,
        element_mm=element_mm,
        fontanelle_mm=fontanelle_mm,
    )


def simulate(
    *,
    duration_s: float = 600,
    seed: int = 0,
    seizures: Sequence[SeizureChoice] | SeizurePlan | None = None,
    background: str | None = None,
    artefacts: Collection[str] | None = None,
    electrodes: Electrodes | None = None,
    rate_hz: float = 256,
) -> SimulatedBaby:
    """Make a newborn's EEG whose seizures and artefacts are known, to try or test a method on.

    It gives what ``cotside simulate`` writes. Whatever is left as None is drawn from the seed, and
    an empty list means none. Samples are computed only as they are read, so a baby of several days
    takes little memory.

    Parameters
    ----------
    duration_s
        The length, from 1 s to 30 days.
    seed
        The same seed and choices give the same baby.
    seizures
        A list of ``(onset_s, duration_s)`` pairs. To choose a seizure's place, kind, rate or size
        too, give a `~cotside_host.simulation.SeizurePlan`, or text such as ``"60,45,C3,2Hz"``.
    background
        ``continuous``, ``trace-alternant``, ``discontinuous``, ``burst-suppression`` or
        ``low-voltage``.
    artefacts
        Names such as ``["ecg", "patting", "mains"]``, or ``"all"``.
    electrodes
        10-5 names, or any names mapped to positions about the head's centre. By default the 19 of
        the 10-20 system.
    rate_hz
        The sampling rate, a whole number from 32 to 4096.

    Returns
    -------
    SimulatedBaby
        A recording, which every other call takes. Its ``seizures`` are the truth.

    Raises
    ------
    CotsideError
        If a choice is unknown or out of range, or a seizure lies outside the record.
    """
    from cotside_host.simulation import choices

    return choices.simulate(
        duration_s=duration_s,
        seed=seed,
        seizures=seizures,
        background=background,
        artefacts=artefacts,
        electrodes=electrodes,
        rate_hz=rate_hz,
    )
