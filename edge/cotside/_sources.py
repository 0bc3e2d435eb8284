"""Which channels drive which, and where on the cortex activity arises."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import os
    from collections.abc import Sequence

    from cotside_edge.connectivity import Connectivity
    from cotside_edge.electrodes.head_model import HeadModel
    from cotside_edge.localization import Localization, SourceGrid
    from cotside_edge.recordings.opening import RecordingLike


def connectivity(
    x: RecordingLike,
    *,
    measure: str = "pdc",
    order: int | str = "sbc",
    forgetting: float | None = None,
    channels: Sequence[str] | None = None,
    reference: str | None = None,
    preprocess: bool = True,
    start_s: float = 0.0,
    stop_s: float | None = None,
    step_s: float | None = None,
    freqs_hz: Sequence[float] | None = None,
    surrogates: int = 0,
    events: str | Sequence[float] | None = None,
    epoch_s: float = 1.0,
    level: float = 0.99,
    workers: int | None = None,
    seed: int = 0,
    direction: bool = True,
    keep_dependent: bool = False,
) -> Connectivity:
    """Estimate how strongly each channel drives each other one, over time and frequency.

    This gives what ``cotside connectivity`` gives. A dual extended Kalman filter follows an
    autoregressive model of the channels, and the measure is read from that model (Omidvarnia et
    al. 2011 and 2012).

    Parameters
    ----------
    x
        A path, a recording or an MNE ``Raw``. A ``Raw``'s bad channels are left out, or unknown
        if `channels` names them, and its ``BAD`` spans are unknown.
    measure
        ``pdc``, ``gpdc``, ``opdc``, ``gopdc``, ``dtf``, ``ffdtf``, ``pcoh`` or ``ddtf``.
    order
        The autoregressive model's order, from 1 to 40, or ``sbc`` or ``aic`` to choose it.
    forgetting
        The filter's forgetting factor λ, from 0.8 to 1. By default it suits the channel count.
    channels
        Names, pairs such as ``C3-P3``, or a montage's name. By default all the good EEG, or
        without `preprocess` every good channel.
    reference
        ``average``, or an electrode. By default the signals stay as they were recorded.
    preprocess
        Whether to apply the box's filters and quality rules, and work at 64 Hz (128 Hz with
        `events`).
    start_s, stop_s
        The span to analyse; by default all of it.
    step_s
        The time between results. By default at most 0.25 s, or longer to keep them under 256 MB.
    freqs_hz
        The frequencies. By default 0.5 to 30 Hz, or without `preprocess` up to half the rate.
    surrogates
        How many shuffled copies to test each link against; 50 is usual.
    events
        Locks the analysis to stimuli: an annotation's text, a trigger channel's name, or the
        onsets in seconds.
    epoch_s
        With `events`, the time analysed after each.
    level
        The confidence level of either test.
    workers, seed
        The threads for the surrogates (by default one a core), and the seed of their shuffling.
    direction
        Whether to test which electrode leads, in a way that instant mixing fails. A stimulus-locked
        analysis has no such test.
    keep_dependent
        Whether to model bridged and interpolated channels too, though their links are false.

    Returns
    -------
    Connectivity
        With ``values[time, frequency, to, from]``. It prints its strongest links and its direction.

    Raises
    ------
    CotsideError
        If the recording cannot be read or is too short, or an option is out of range.
    """
    from cotside_edge.connectivity.offline.interface import estimate_connectivity
    from cotside_edge.recordings.opening import as_recording

    return estimate_connectivity(
        as_recording(x),
        measure=measure,
        order=order,
        forgetting=forgetting,
        channels=channels,
        reference=reference,
        preprocess=preprocess,
        start_s=start_s,
        stop_s=stop_s,
        step_s=step_s,
        freqs_hz=freqs_hz,
        surrogates=surrogates,
        events=events,
        epoch_s=epoch_s,
        level=level,
        workers=workers,
        seed=seed,
        direction=direction,
        keep_dependent=keep_dependent,
    )


def localize(
    x: RecordingLike,
    *,
    head: str | os.PathLike[str] | HeadModel | SourceGrid | None = None,
    sources: int | None = None,
    start_s: float = 0.0,
    stop_s: float | None = None,
    method: str = "tf-music",
    kernel: str = "spec",
    orientation: str = "auto",
    band_hz: tuple[float, float] = (0.5, 30.0),
    level: bool | None = None,
    noise_s: tuple[float, float] | None = None,
    events: str | None = None,
    epoch_s: tuple[float, float] = (-0.2, 0.8),
    exclude: str | Sequence[str] = (),
    model: str | os.PathLike[str] | None = None,
) -> Localization:
    """Find where on the cortex the activity of a span, or an evoked response, arises.

    This gives what ``cotside localize`` gives. The default method is TF-MUSIC (Odabaee 2015,
    chapter 5). A seizure that the detector sees in the span comes first, as on the box. With fewer
    than ten good electrodes it tells only the side.

    Parameters
    ----------
    x
        A path, a recording, or an MNE ``Raw``, ``Epochs`` or ``Evoked``. Bad channels and ``BAD``
        spans are left out.
    head
        A head from `build_head`, or its file. By default the bundle's newborn head, by electrode
        name. If a ``Raw``'s montage places more electrodes than that, or one of them over 10° from
        its usual place, a sphere is fitted to the montage instead. The result's notes say which.
    sources
        How many to find, from 1 to 20. By default their number is estimated.
    start_s, stop_s
        The span; by default all of it. A long one is worked a minute at a time. For epochs, they
        count from the stimulus.
    method
        ``tf-music``, ``music`` or ``rap-music``; with the host extra, also ``wmne``, ``dspm`` or
        ``sloreta``.
    kernel
        TF-MUSIC's distribution: ``spec``, ``wvd``, ``pwvd``, ``mb``, ``cw`` or ``embd``.
    orientation
        ``fixed`` along the cortex's normal, ``free``, or ``auto``: fixed unless turning fits much
        better.
    band_hz
        The lower and upper edge of the band, up to 48 Hz.
    level
        Whether to play down slow waves and brief artefacts. By default, unless there are `events`.
    noise_s
        The start and stop of a stretch of background to whiten by.
    events
        An annotation's text or a trigger channel's name. The mean response to these is localized.
        For epochs, the condition.
    epoch_s
        With `events` or epochs, the start and stop about each stimulus.
    exclude
        The names of channels to leave out.
    model
        A bundle whose head to use, in place of the shipped one.

    Returns
    -------
    Localization
        Each of its ``sources`` has a confidence region, and a side and a lobe as far as the signal
        supports them. There are none if nothing stands out of the background.

    Raises
    ------
    CotsideError
        If the recording cannot be read or has no usable electrodes, or an option is out of range.
    """
    from cotside_edge.recordings.inputs import check_unit
    from cotside_edge.recordings.opening import as_recording
    from cotside_host.inverse.job import Selection, localize_recording

    selection = Selection(
        start_s=start_s,
        stop_s=stop_s,
        noise_s=noise_s,
        events=events,
        epoch_s=epoch_s,
        excluded=exclude.split(",") if isinstance(exclude, str) else exclude,
    )
    check_unit(recording := as_recording(x))
    return localize_recording(
        recording,
        selection,
        head=head,
        model=model,
        method=method,
        source_count=sources,
        kernel=kernel,
        orientation=orientation,
        band_hz=band_hz,
        level=level,
    )
