"""From the labels that recorders write to channel names and kinds."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from cotside_edge.core.signals import Channel, ChannelKind
from cotside_edge.electrodes.positions import canonical_electrode

LABEL_WIDTH = 16
# Starts the name of a numbered input whose label only looks like an electrode.
BANK = "bank "

# A word of the label decides, whatever else it says: `EEG EKG1-REF` is an ECG.
_KIND_WORDS = {
    ChannelKind.TRIGGER: r"d?trig\w*|status|sti\d*|stim\w*|mark\w*|events?|photic|sync|ttl\d*",
    ChannelKind.OTHER: (
        r"\w*e[om]g\w*|[lr]oc|aux\d*|gsr\d*|eda|audio|chin\d*|eye\w*|s[pa]o2|osat|pleth|ppg|pulse|hr|bpm|"
        r"temp\w*|acc\w*|gyro\w*|imp|impedance\w*|aeeg|cfm|ibi|bursts|suppr|(et)?co2|nirs|dc\d+"
    ),
    ChannelKind.ECG: r"\w*e[ck]g\w*",
    ChannelKind.RESPIRATION: (
        r"resp\w*|rsp\d*|effort|thor\w*|abd\w*|chest|(air)?flow|nasal|breath\w*|pneumo\w*"
    ),
}
_KIND_PATTERNS = {kind: re.compile(words, re.IGNORECASE) for kind, words in _KIND_WORDS.items()}

_BRACKETED = re.compile(r"\s*[(\[][^)\]]*[)\]]")
_SEPARATORS = re.compile(r"[\s\-\u2010-\u2014−_:/.,+'\"]+")
_GLUED_PREFIX = re.compile(r"^(eeg|pol)(?=[a-z]{1,3}[\dz])", re.IGNORECASE)
_PREFIX_WORDS = {"eeg", "pol", "raw"}
_NUMBERED = re.compile(r"(?:eeg|exg(?=ch))?(?:ch|chan|channel)?#?(\d{1,4})(?:ref)?", re.IGNORECASE)
_NUMBERED_PAIR = re.compile(
    r"(?:eeg\W*)?(?:ch[a-z]*\W?)?(e?\d{1,3}) ?- ?(?:eeg\W*)?(?:ch[a-z]*\W?)?(e?\d{1,3})",
    re.IGNORECASE,
)
_PRIMED = re.compile(r"(?:eeg\W*)?(\w+)['\u2032\u2019](?:\W*(?:ref|avg?|le))?", re.IGNORECASE)
_LETTER_AND_NUMBER = re.compile(r"([a-z])(\d{1,3})", re.IGNORECASE)
_ELECTRODE_LETTERS, _BANK_LETTERS = "ACFIMNOPT", "ABCDEFGH"
_LEAST_IN_A_BANK = 3
_EARS = {"A1", "A2", "M1", "M2"}
_LEAST_SHARING_A_REFERENCE = 3
_LEAST_IN_A_NET = 8


@dataclass(frozen=True)
class _ParsedLabel:
    kind: ChannelKind
    name: str
    placed: bool = False
    against: str | None = None
    # The label's own word for its reference, if that is an ear or no electrode.
    reference: str | None = None


def describe_channels(
    labels: Sequence[str], rate_hz: float, *, exact: Collection[int] = ()
) -> tuple[Channel, ...]:
    """Work out each channel's name and kind from the label that a recorder gave it.

    The labels are read together, since each is context for the rest. Names are unique: the second
    of two ``C3`` is ``C3 (2)``, which has no place in a montage.

    Parameters
    ----------
    labels
        As the file has them, such as ``EEG Fp1-REF``.
    rate_hz
        The sampling rate.
    exact
        The rows whose label means what it says, even among inputs numbered ``C1``, ``C2``...

    Returns
    -------
    tuple of Channel
        One for each label, in order.
    """
    readings = _pair_with_own_ear(_read_cap(labels, list(map(_read_label, labels)), exact))
    reference = _common_reference(readings)
    seen: Counter[str] = Counter()
    channels = []
    for number, (label, reading) in enumerate(zip(labels, readings, strict=True), start=1):
        name = reading.name or f"unnamed {number}"
        if reading.against not in (None, reference):
            name = f"{name}-{reading.against}"
        seen[name] += 1
        if seen[name] > 1:
            name = f"{name} ({seen[name]})"
        against = reference if reading.against == reference else None
        channels.append(
            Channel(label=label, name=name, kind=reading.kind, rate_hz=rate_hz, reference=against)
        )
    return tuple(channels)


def kind_named_by(text: str) -> ChannelKind | None:
    """Give the kind of signal other than EEG that a label or a channel type names, if any.

    Parameters
    ----------
    text
        Such as ``EEG EKG1-REF`` or ``VEOG``.
    """
    words = _words(text)
    return next(
        (k for k, known in _KIND_PATTERNS.items() if any(map(known.fullmatch, words))), None
    )


def reference_named_by(label: str) -> str | None:
    """Give a label's word for what its electrode is measured against, such as ``A1`` or ``AVG``.

    Parameters
    ----------
    label
        As the file has it.
    """
    reading = _read_label(label)
    return reading.against or reading.reference


def _plain(label: str) -> str:
    return _BRACKETED.sub("", label).strip() or label.strip()


def _words(label: str) -> list[str]:
    return [word for word in _SEPARATORS.split(_GLUED_PREFIX.sub(r"\1 ", _plain(label))) if word]


def _read_label(label: str) -> _ParsedLabel:
    plain, words = _plain(label), _words(label)
    if kind := kind_named_by(label):
        return _ParsedLabel(kind, _name_of_other(plain, kind))
    if (primed := _PRIMED.fullmatch(plain)) and (electrode := canonical_electrode(primed[1])):
        return _ParsedLabel(ChannelKind.EEG, f"{electrode}'")  # C3' lies behind C3.
    said_eeg = any(word.lower() == "eeg" for word in words)
    rest = [word for word in words if word.lower() not in _PREFIX_WORDS]
    if placed := _read_electrodes(rest) or _read_electrodes(_bracketed_words(label)):
        return placed
    if pair := _NUMBERED_PAIR.fullmatch(plain):
        ends = (end.upper().lstrip("0") or "0" for end in pair.groups())
        return _ParsedLabel(ChannelKind.EEG, "-".join(ends))
    if numbered := _NUMBERED.fullmatch("".join(words)):
        return _ParsedLabel(ChannelKind.EEG, str(int(numbered[1])))
    rest = [word for word in rest if word.lower() != "ref"]
    if said_eeg and words[0].lower() != "ref":
        return _ParsedLabel(ChannelKind.EEG, " ".join(rest) or "EEG")
    return _ParsedLabel(ChannelKind.OTHER, plain)


def _bracketed_words(label: str) -> list[str]:
    """The electrodes of a label such as `Left (C3-P3)`."""
    found = _BRACKETED.search(label)
    return _SEPARATORS.split(found[0].strip(" ()[]")) if found else []


def _name_of_other(label: str, kind: ChannelKind) -> str:
    if kind is ChannelKind.ECG:
        return "ECG"
    return "Resp" if kind is ChannelKind.RESPIRATION else label


def _read_electrodes(words: list[str]) -> _ParsedLabel | None:
    if len(words) > 1 and _NUMBERED.fullmatch(words[0]):
        words = words[1:]
    if words and canonical_electrode(words[0]) is None:
        words = _unglue(words[0]) + words[1:]
    first = canonical_electrode(words[0]) if words else None
    if first is None:
        return None
    second = canonical_electrode(words[1]) if len(words) > 1 else None
    # Any other second word (REF, LE, AVG, G2) names the reference, and so do the ears.
    against = None if second in _EARS else second
    reference = words[1].upper() if len(words) > 1 and not against else None
    return _ParsedLabel(ChannelKind.EEG, first, True, against, reference)


def _unglue(word: str) -> list[str]:
    """`C3P3` and `C3Ref` as two words."""
    for cut in range(2, min(len(word), 7)):
        head, tail = word[:cut], word[cut:]
        if canonical_electrode(head) and (canonical_electrode(tail) or tail.lower() == "ref"):
            return [head, tail]
    return [word]


def _read_cap(
    labels: Sequence[str], readings: list[_ParsedLabel], exact: Collection[int]
) -> list[_ParsedLabel]:
    """Caps numbered E1, E2... or in banks A1...A32, B1..., where C3 is not the 10-20 system's."""
    inputs = {
        row: found
        for row, label in enumerate(labels)
        if row not in exact and (found := _letter_and_number(label))
    }
    numbers: dict[str, set[int]] = defaultdict(set)
    for letter, number, _ in inputs.values():
        numbers[letter].add(number)
    others = set(range(len(labels))) - {*inputs, *exact}
    named = {readings[row].name for row in others if readings[row].placed}
    prefixes = dict.fromkeys(_banks(numbers, named), BANK)
    if len(numbers.get("E", ())) >= _LEAST_IN_A_NET:
        prefixes.setdefault("E", "")
    readings = list(readings)
    for row, (letter, number, second) in inputs.items():
        if letter in prefixes:
            name = f"{prefixes[letter]}{letter}{number}"
            readings[row] = _ParsedLabel(ChannelKind.EEG, name, against=second)
    return readings


def _letter_and_number(label: str) -> tuple[str, int, str | None] | None:
    """`EEG C3-C4` as C, 3 and C4. Any other second word is the reference."""
    words = [word for word in _words(label) if word.lower() not in _PREFIX_WORDS]
    words = words[1:] if len(words) > 1 and words[0].isdecimal() else words
    found = [_LETTER_AND_NUMBER.fullmatch(word) for word in words[:2]]
    if not (found and found[0]) or kind_named_by(label):
        return None
    letter = found[0][1].upper()
    is_pair = len(found) > 1 and found[1] and found[1][1].upper() == letter
    return letter, int(found[0][2]), words[1].upper() if is_pair else None


def _banks(numbers: Mapping[str, set[int]], named: Collection[str]) -> set[str]:
    """The letters that count inputs. `named` are the file's other electrodes, such as Fp1 or Cz."""
    strays = {
        letter: sum(canonical_electrode(f"{letter}{number}") is None for number in used)
        for letter, used in numbers.items()
    }
    counted = {
        letter
        for letter, used in numbers.items()
        if len(used) >= _LEAST_IN_A_BANK and max(used) - min(used) < len(used) and min(used) <= 1
    }
    # P3, O1 and T4 are no bank's, so they too show a cap that is named by place.
    is_named_cap = bool(named) or any(
        letter in "OPT" and letter not in counted and not strays[letter] for letter in numbers
    )
    if is_named_cap:
        banks = {x for x in counted if strays[x] > (2 if f"{x}z" in named else 0)}
    else:
        banks = counted | {letter for letter in numbers if strays[letter]}
    if not any(strays[letter] >= _LEAST_IN_A_BANK for letter in banks & {"A", "B"}):
        return banks & set(_ELECTRODE_LETTERS)
    banks |= set() if is_named_cap else set(_BANK_LETTERS)
    return banks & set(_ELECTRODE_LETTERS + _BANK_LETTERS)


def _pair_with_own_ear(readings: list[_ParsedLabel]) -> list[_ParsedLabel]:
    """C3-A1 beside C4-A2 are two pairs: they share nothing, so their difference means nothing."""
    ears = Counter(each.reference for each in readings if each.reference in _EARS)
    return [
        replace(each, against=each.reference)
        if len(ears) > 1 and ears[each.reference or ""] == 1
        else each
        for each in readings
    ]


def _common_reference(readings: list[_ParsedLabel]) -> str | None:
    """The electrode that most channels are measured against, as CPz is in `Fp1-CPz`."""
    placed = [reading for reading in readings if reading.placed]
    for electrode, count in Counter(reading.against for reading in placed).most_common(1):
        if count >= _LEAST_SHARING_A_REFERENCE and count > len(placed) * 2 / 3:
            return electrode
    return None


def fits_header(text: str, width: int) -> bool:
    """Tell whether text can stand in a field of an EDF header.

    Parameters
    ----------
    text
        The text.
    width
        The field's length in characters.
    """
    return len(text) <= width and text.isascii() and text.isprintable()
