"""Reads the choices of `cotside simulate` as they are typed."""

from collections.abc import Sequence
from typing import Any

from cotside_edge.electrodes import canonical_electrode
from cotside_edge.errors import CotsideError
from cotside_host.simulation.seizures import SPREADS, SeizurePlan
from cotside_host.simulation.waveforms import SEIZURE_KINDS

_UNITS = {"hz": "frequency_hz", "uv": "amplitude_uv", "µv": "amplitude_uv"}


def word(text: str) -> str:
    return "-".join(text.lower().replace("é", "e").replace("_", " ").split())


def _detail(text: str) -> tuple[str, str | float]:
    if word(text) in SEIZURE_KINDS:
        return "kind", word(text)
    if word(text) in SPREADS:
        return "spread", word(text)
    if electrode := canonical_electrode(text):
        return "focus", electrode
    return _UNITS[text[-2:].lower()], float(text[:-2])


def parse_seizure(text: str) -> SeizurePlan:
    """From `60,45` or `60,45,C3,delta,focal,2Hz,80uV`; the details may come in any order."""
    parts = [part.strip() for part in text.split(",")]
    try:
        onset_s, duration_s = map(float, parts[:2])
        details: dict[str, Any] = dict(map(_detail, parts[2:]))
        if len(details) == len(parts) - 2:
            return SeizurePlan(onset_s, duration_s, **details)
    except (ValueError, KeyError):
        pass
    raise CotsideError(
        f"--seizure is {text!r}. Write ONSET,DURATION in seconds, then at most one each of: an "
        f"electrode, a rate such as 2Hz, a size such as 80uV, a spread ({', '.join(SPREADS)}) and "
        f"a kind ({', '.join(SEIZURE_KINDS)})."
    )


def unless_none(flag: str, texts: Sequence[str]) -> Sequence[str]:
    """`none` stands for an empty list."""
    if not any(word(text) == "none" for text in texts):
        return texts
    if len(texts) > 1:
        raise CotsideError(f"{flag} has both none and other values. Give one or the other.")
    return []
