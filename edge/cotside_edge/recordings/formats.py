"""Tells a recording's format by its name and first bytes, and which files belong to it."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from cotside_edge.recordings.bids import sidecars_of
from cotside_edge.recordings.companions import beside, names_in

EDF = "EDF"
EDF_ENDINGS = (".edf", ".bdf", ".rec", ".edf+", ".bdf+")
TEXT_ENDINGS = (".csv", ".tsv", ".txt")
WITH_STREAMS = ("XDF", "FieldTrip", "Neuralynx")

# The endings of the file that is opened, and those of its companions.
_FORMATS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "BrainVision": ((".vhdr", ".ahdr"), (".vmrk", ".amrk", ".eeg", ".dat", ".seg", ".avg")),
    "EEGLAB": ((".set",), (".fdt", ".dat")),
    "Persyst": ((".lay",), (".dat",)),
    "Nicolet": ((".head",), (".data",)),
    "Curry": (
        (".cdt", ".dap"),
        (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".dat", ".rs3", ".cef", ".ceo"),
    ),
    "Nihon Kohden": ((".eeg",), (".21e", ".log", ".pnt")),
    "ANT": ((".cnt",), (".evt", ".trg", ".seg")),
    "Neuroscan": ((".cnt",), ()),
    "BESA": ((".avr", ".mul"), (".elp",)),
    "FIF": ((".fif", ".fif.gz"), ()),
    "XDF": ((".xdf", ".xdfz", ".xdf.gz"), ()),
    "GDF": ((".gdf",), ()),
    "EGI MFF": ((".mff",), ()),
    "EGI simple binary": ((".raw", ".egi"), ()),
    "BCI2000": ((".dat",), ()),
    "FieldTrip": ((".mat",), ()),
    "eXimia": ((".nxe",), ()),
    "NEDF": ((".nedf",), ()),
    "Blackrock": (tuple(f".ns{number}" for number in range(1, 7)), ()),
    "Neuralynx": ((".ncs",), ()),
    "MEF3": ((".mefd",), ()),
}
# Endings that several programs use are told by how the file starts.
_OPENINGS = {
    "Nihon Kohden": re.compile(rb"EEG-|QI-|DAE-"),
    "ANT": re.compile(rb"RIFF|RF64"),
    "EGI simple binary": re.compile(rb"\0\0\0[\x02-\x07]"),
    "BCI2000": re.compile(rb"BCI2000V=|HeaderLen="),
}
# Even alone these are part of a recording, whose missing header is then named.
_ORPHANS = {
    **dict.fromkeys((".vmrk", ".amrk", ".eeg"), "BrainVision"),
    **dict.fromkeys((".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo", ".rs3"), "Curry"),
    ".fdt": "EEGLAB",
    ".21e": "Nihon Kohden",
    ".data": "Nicolet",
}
_UNREAD = {
    ".e": "a NicoletOne file",
    ".trc": "a Micromed file",
    ".erd": "a Natus NeuroWorks file",
    ".ezdata": "a Cadwell file",
    ".nwb": "an NWB file",
    ".mfz": "a zipped EGI MFF folder",
}
_FOLDERS = {".mff": "EGI MFF", ".mefd": "MEF3"}
_ENDINGS = sorted({e for pair in _FORMATS.values() for each in pair for e in each}, key=len)[::-1]
_FIF_PART = re.compile(r"(?i)(.+)-\d+(\.fif(?:\.gz)?)")
_BIDS_PART = re.compile(r"(?i)(.+_split-)(\d+)(_\w+\.fif(?:\.gz)?)")
_NAMED_FILE = re.compile(rb"(?im)^(?:Data|Marker)?File *= *(.+?)\s*$")
_HEADER_BYTES = 4096
_ZIPPED = 15  # the type of a compressed MATLAB variable


def format_of(path: Path) -> str | None:
    """The format of the recording that a file or folder is, or is part of; None for text."""
    return _identify(path)[0]


def main_file(path: Path) -> Path:
    """The member of a set that is opened; `path` itself if that is missing."""
    return _identify(path)[1]


def unread_format(path: Path) -> str | None:
    """What a file is, if it is EEG in a form that no reader here takes."""
    ending = path.suffix.lower()
    if ending in (".eeg", ".avg") and _opening(path).startswith(b"Version 3"):
        return "a Neuroscan file of epochs or their average"
    opening = _opening(path, _HEADER_BYTES) if ending == ".dat" else b""
    if sum(0 < byte < 8 for byte in opening) > len(opening) / 100:
        return "binary data without its header (a .lay, .vhdr or .dap file of the same name)"
    return _UNREAD.get(ending)


def companions_of(path: Path) -> list[Path]:
    """The other files whose content changes how a recording is read."""
    name, main = _identify(path)
    found: list[Path | None] = [main, *sidecars_of(main).values()]
    if name and main.is_dir():
        found += sorted(each for each in main.rglob("*") if each.is_file())
    elif name in _FORMATS:
        found += [beside(main, _split(main)[0] + ending) for ending in _FORMATS[name][1]]
    if name in ("BrainVision", "Persyst"):
        stated = _NAMED_FILE.findall(_opening(main, _HEADER_BYTES))
        found += [beside(main, PureWindowsPath(n.decode(errors="replace")).name) for n in stated]
    if name == "FIF":
        found += later_fif_parts(main)
    return [each for each in dict.fromkeys(found) if each and each != path]


def fif_part_name(first: Path, number: int) -> str:
    """The name that MNE gives to a part of a long FIF file; the first is number 0."""
    if found := _BIDS_PART.fullmatch(first.name):
        return f"{found[1]}{int(found[2]) + number:0{len(found[2])}}{found[3]}"
    stem, ending = _split(first)
    return f"{stem}-{number}{ending}" if number else first.name


def later_fif_parts(first: Path) -> list[Path]:
    parts: list[Path] = []
    while part := beside(first, fif_part_name(first, len(parts) + 1)):
        parts.append(part)
    return parts


def _split(path: Path) -> tuple[str, str]:
    ending = next((each for each in _ENDINGS if path.name.lower().endswith(each)), "")
    return path.name[: len(path.name) - len(ending)], ending


def _opening(path: Path, size: int = 64) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def _identify(path: Path) -> tuple[str | None, Path]:
    stem, ending = _split(path)
    if path.is_dir():
        if ending in _FOLDERS:
            return _FOLDERS[ending], path
        return "Neuralynx" if any(n.endswith(".ncs") for n in names_in(path)) else None, path
    if path.name.lower().endswith(EDF_ENDINGS) or not path.is_file():
        return EDF if path.name.lower().endswith(EDF_ENDINGS) else None, path
    if path.parent.suffix.lower() in _FOLDERS or ending == ".ncs":
        return _identify(path.parent)
    for name, (main, _) in _FORMATS.items():
        if ending in main and (name not in _OPENINGS or _OPENINGS[name].match(_opening(path))):
            if name == "FieldTrip" and not _is_fieldtrip(path):
                return None, path
            return name, _first_fif_part(path) if name == "FIF" else path
    for name, (main, companions) in _FORMATS.items():
        header = beside(path, *(stem + each for each in main)) if ending in companions else None
        if header and header.is_file() and _identify(header)[0] == name:
            return name, header
    is_orphan = ending != ".data" or b"\0" in _opening(path, _HEADER_BYTES)
    return _ORPHANS.get(ending) if is_orphan and not unread_format(path) else None, path


def _first_fif_part(path: Path) -> Path:
    if found := _BIDS_PART.fullmatch(path.name):
        return beside(path, f"{found[1]}{1:0{len(found[2])}}{found[3]}") or path
    found = _FIF_PART.fullmatch(path.name)
    # Part 1 names the file before it; a-1.fif may as well be a recording of its own.
    first = beside(path, found[1] + found[2]) if found else None
    is_part = found and re.search(r"(?i)(raw|eeg|meg|epo)$", found[1])
    return first if first and is_part else path


def _is_fieldtrip(path: Path) -> bool:
    """Labels and heads come as MATLAB files too. FieldTrip's struct has these among its fields."""
    opening = _opening(path, 1 << 16)
    if opening.startswith(b"MATLAB 7.3"):
        return b"label" in opening and b"time" in opening
    return any(b"label\0" in each and b"time\0" in each for each in _variable_openings(path))


def _variable_openings(path: Path) -> Iterator[bytes]:
    """The start of each variable in a MAT file before 7.3, where a struct lists its fields."""
    with suppress(OSError, zlib.error), path.open("rb") as file:
        if not file.read(128).startswith(b"MATLAB"):
            return
        while len(tag := file.read(8)) == 8 and (size := int.from_bytes(tag[4:], "little")):
            raw = file.read(min(size, _HEADER_BYTES))
            yield zlib.decompressobj().decompress(raw, _HEADER_BYTES) if tag[0] == _ZIPPED else raw
            file.seek(size - len(raw), 1)
