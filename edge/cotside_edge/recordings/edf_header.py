"""The header of an EDF or BDF file.

Read by hand: edfio and pyedflib refuse, or silently misread, many of the faults that hospital
files have, and edfio loads a BDF file whole.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cotside_edge.core.signals import Floats
from cotside_edge.errors import RecordingError
from cotside_edge.recordings.code_page import CodePage
from cotside_edge.recordings.limits import MAX_CHANNELS, check_limit
from cotside_edge.text.times import MONTHS

_PAGE = 256
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filter": 80,
    "samples": 8,
    "reserved": 32,
}
_RANGES_AT = sum(_SIGNAL_FIELDS[name] for name in ("label", "transducer", "unit"))
_THREE_NUMBERS = re.compile(r"(\d+)\D+(\d+)\D+(\d+)")
_EXPORT_AGAIN = "Export or copy the recording again."


@dataclass(frozen=True)
class Scale:
    """The straight line from a signal's stored integers to its physical values.

    Parameters
    ----------
    digital_min, digital_max
        Two stored integers, as an EDF header gives them.
    physical_min, physical_max
        The values that they stand for.
    """

    digital_min: float
    digital_max: float
    physical_min: float
    physical_max: float

    @property
    def is_valid(self) -> bool:
        """Whether both ranges have a usable width."""
        spans = (self.digital_max - self.digital_min, self.physical_max - self.physical_min)
        return all(1e-30 < abs(span) < 1e30 for span in spans)

    @property
    def is_inverted(self) -> bool:
        """Whether either range runs backwards."""
        backwards = self.digital_max < self.digital_min or self.physical_max < self.physical_min
        return self.is_valid and backwards

    @property
    def rails(self) -> tuple[float, float]:
        """The lowest and the highest physical value."""
        low, high = sorted((self.physical_min, self.physical_max))
        return low, high

    def to_physical(self, digital: NDArray[np.integer]) -> Floats:
        """Turn stored integers into physical values; NaN if the scale is not valid.

        The recorder and the reader both call this, so that they agree to the last bit.

        Parameters
        ----------
        digital
            The integers, in any shape.
        """
        if not self.is_valid:
            return np.full(digital.shape, np.nan)
        step = (self.physical_max - self.physical_min) / (self.digital_max - self.digital_min)
        return (digital.astype(np.float64) - self.digital_min) * step + self.physical_min


@dataclass(frozen=True, kw_only=True)
class EdfSignal:
    label: str
    transducer: str
    unit: str
    prefiltering: str
    scale: Scale
    samples_per_record: int
    # Where its samples start in a data record, in bytes.
    offset: int

    @property
    def holds_annotations(self) -> bool:
        return re.fullmatch(r"[eb]df[ _]?annotations?", self.label.lower()) is not None


@dataclass(frozen=True, kw_only=True)
class EdfHeader:
    path: Path
    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    header_bytes: int
    record_bytes: int
    record_count: int
    record_s: float
    discontinuous: bool
    start: datetime | None
    simulated: bool
    repairs: tuple[str, ...]

    @property
    def file_format(self) -> str:
        plus = any(signal.holds_annotations for signal in self.signals)
        ending = "+D" if self.discontinuous else "+C" if plus else ""
        return ("BDF" if self.sample_bytes == 3 else "EDF") + ending


def looks_like_edf(opening: bytes) -> bool:
    return opening.startswith((b"0       ", b"0\0\0\0\0\0\0\0", b"\xffBIOSEMI"))


def decode_field(raw: bytes, code_page: CodePage | None = None) -> str:
    """The standard says ASCII; recorders write UTF-8 and code pages too, and pad with zeros."""
    return (code_page or CodePage()).decode(raw).replace("\0", " ").strip()


def read_header(path: Path, code_page: CodePage | None = None) -> EdfHeader:
    with path.open("rb") as file:
        page = file.read(_PAGE)
        if len(page) < _PAGE:
            raise RecordingError(
                f"{path} has {len(page)} bytes, too few for an EDF header. {_EXPORT_AGAIN}"
            )
        count = _count(path, page[252:256], "number of signals", least=1)
        check_limit(path, "the number of signals", count, MAX_CHANNELS)
        fields = file.read(count * _PAGE)
    if len(fields) < count * _PAGE:
        raise RecordingError(f"{path} ends inside its header of {count} signals. {_EXPORT_AGAIN}")
    repairs: list[str] = []
    sample_bytes = 3 if page[0] == 0xFF or page[1:8] == b"BIOSEMI" else 2
    signals = _read_signals(path, fields, count, sample_bytes, code_page or CodePage())
    header_bytes = _PAGE + len(fields)
    if _number(page[184:192]) != header_bytes:
        repairs.append(f"The header misstates its own size; {header_bytes} bytes were taken.")
    ranges = fields[count * _RANGES_AT : count * (_RANGES_AT + 32)]
    if b"," in ranges + page[244:252]:
        repairs.append("The header's numbers have decimal commas, which were read as points.")
    record_bytes = sum(signal.samples_per_record for signal in signals) * sample_bytes
    if not record_bytes:
        raise RecordingError(f"{path}: its header gives no signal any samples. {_EXPORT_AGAIN}")
    return EdfHeader(
        path=path,
        signals=signals,
        sample_bytes=sample_bytes,
        header_bytes=header_bytes,
        record_bytes=record_bytes,
        record_count=_count_records(path, page[236:244], header_bytes, record_bytes, repairs),
        record_s=_record_duration_s(path, page[244:252], signals),
        discontinuous=page[195:197].upper() == b"+D",
        start=_read_start(page, repairs),
        simulated=b"simulated" in page[8:168].lower(),
        repairs=tuple(repairs),
    )


def _number(raw: bytes) -> float:
    try:
        return float(decode_field(raw).replace(",", ".").replace(" ", ""))
    except ValueError:
        return math.nan


def _count(path: Path, raw: bytes, what: str, *, least: int) -> int:
    value = _number(raw)
    if not (least <= value < 1e8 and value.is_integer()):  # The field has eight digits.
        raise RecordingError(
            f"{path} is damaged or is not EDF: its {what} is {decode_field(raw)!r}. {_EXPORT_AGAIN}"
        )
    return int(value)


def _read_signals(
    path: Path, raw: bytes, count: int, sample_bytes: int, code_page: CodePage
) -> tuple[EdfSignal, ...]:
    columns, position = {}, 0
    for name, width in _SIGNAL_FIELDS.items():
        columns[name] = [
            raw[position + i * width : position + (i + 1) * width] for i in range(count)
        ]
        position += count * width
    signals, offset = [], 0
    for index in range(count):
        field = {name: column[index] for name, column in columns.items()}
        label = decode_field(field["label"], code_page)
        samples = _count(path, field["samples"], f"samples per record of {label!r}", least=0)
        ends = ("digital_min", "digital_max", "physical_min", "physical_max")
        signals.append(
            EdfSignal(
                label=label,
                transducer=decode_field(field["transducer"]),
                # A lone µ is no reason to doubt the code page.
                unit=decode_field(field["unit"], CodePage(code_page.encoding)),
                prefiltering=decode_field(field["filter"]),
                scale=Scale(*(_number(field[end]) for end in ends)),
                samples_per_record=samples,
                offset=offset,
            )
        )
        offset += samples * sample_bytes
    return tuple(signals)


def _record_duration_s(path: Path, raw: bytes, signals: tuple[EdfSignal, ...]) -> float:
    if all(signal.holds_annotations for signal in signals):
        return 0.0
    duration_s = _number(raw)
    if not 0 < duration_s < math.inf:
        raise RecordingError(
            f"{path}: its data records last {decode_field(raw)!r} seconds, so the sampling rate "
            f"is unknown. {_EXPORT_AGAIN}"
        )
    return duration_s


def _count_records(
    path: Path, raw: bytes, header_bytes: int, record_bytes: int, repairs: list[str]
) -> int:
    """The file's size decides: a recorder that is stopped hard never corrects its header."""
    count, torn_bytes = divmod(path.stat().st_size - header_bytes, record_bytes)
    stated = _number(raw)
    if 0 < stated < count and _only_zeros_from(path, header_bytes + int(stated) * record_bytes):
        repairs.append("The zeros that pad the file after its last data record were left out.")
        return int(stated)
    if stated != count:
        repairs.append(
            f"The header counts {decode_field(raw) or 'no'} data records; the file holds {count}."
        )
    if torn_bytes:
        repairs.append(f"The last data record is torn; its {torn_bytes} bytes were left out.")
    return count


def _only_zeros_from(path: Path, position: int) -> bool:
    with path.open("rb") as file:
        file.seek(position)
        return not any(chunk.strip(b"\0") for chunk in iter(lambda: file.read(1 << 16), b""))


def _read_start(page: bytes, repairs: list[str]) -> datetime | None:
    recording = decode_field(page[88:168]).upper()
    if recording.split()[:2] == ["STARTDATE", "X"]:
        return None  # EDF+ for "anonymised"; the date field then holds a dummy.
    day_text, time_text = decode_field(page[168:176]), decode_field(page[176:184])
    try:
        start = datetime.combine(_read_day(recording, day_text), time(*_three(time_text)))
    except ValueError:
        repairs.append(f"The start '{day_text} {time_text}' is no date and time; it is unknown.")
        return None
    with suppress(ValueError):  # After 2084 the date field has `yy` for its year.
        day, month, year = _three(day_text)
        if (day, month, year % 100) != (start.day, start.month, start.year % 100):
            repairs.append(
                f"The header has two start dates, {day_text} and {start:%d.%m.%Y}; the second, "
                "which is that of EDF+, was taken."
            )
    return start


def _read_day(recording: str, day_text: str) -> date:
    if found := re.match(rf"STARTDATE (\d\d)-({'|'.join(MONTHS)})-(\d{{4}})", recording):
        return date(int(found[3]), MONTHS.index(found[2]) + 1, int(found[1]))
    day, month, year = _three(day_text)
    # Two-digit years run from 1985 to 2084.
    return date(year if year > 99 else 1985 + (year - 85) % 100, month, day)


def _three(text: str) -> tuple[int, int, int]:
    if not (found := _THREE_NUMBERS.fullmatch(text)):
        raise ValueError(text)
    return int(found[1]), int(found[2]), int(found[3])
