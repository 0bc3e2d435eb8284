"""Which rows of a table of labels are seizures."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from cotside_edge.errors import CotsideError
from cotside_edge.text import Row, Table, column_key, read_json
from cotside_edge.text.numbers import is_number, whole_number
from cotside_edge.text.times import is_time
from cotside_host.labels import words
from cotside_host.labels.columns import NO_VALUE, chosen_column
from cotside_host.labels.wording import NO, YES, Meaning, Sense, Vocabulary, plain

_FLAG_KEYS = (
    *("seizure", "seizures", "isseizure", "sz", "ictal", "label", "class", "hasseizure"),
    *("seizurepresent", "seizureflag", "seizurelabel", "seizureyn", "issz", "isictal"),
)
_KIND_KEYS = (
    *("eventtype", "trialtype", "event", "label", "annotation", *_FLAG_KEYS, "type", "kind"),
    *("annotationtype", "eventname", "category", "classification", "description", "text", "value"),
    *("code", "eventcode", "marker", "trigger"),
)
_SEIZURE_TYPE_KEY = re.compile(r"(?:seizure|sz)(?:type|class|kind)|typeofseizure")
_REMARK_KEY = re.compile(r"(?:comment|note|remark)s?")
_REJECTED_KEY = re.compile(r"(?:is)?(?:art[ei]fact|reject|exclude|false|bad|doubt|uncertain)\w*")
_ACCEPTED_KEY = re.compile(r"(?:is)?(?:confirm|accept|valid|verif|includ|certain|definite)\w*")
_NEUTRAL_KEY = re.compile(r"side|location|laterality|region|montage|date|day|sex|gender|datetime")
_NO_SEIZURE_KEY = re.compile(
    r"(?:is)?(?:(?:no[nt]?|inter)(?:seizures?|sz|ictal)|(?:seizure|sz)free|background|normal)"
)
# In a list that nothing calls one of seizures, these may say what each row is.
_VOTE_KEY = re.compile(
    r".*(?:seiz|ictal).*|(?:expert|annotator|rater|reader|reviewer|scorer|consensus|target|truth"
    r"|groundtruth|pred)\w*|y"
)
_PROBABILITY_KEY = re.compile(r"(?:seizure|sz)?(?:prob|probability|confidence|score)|p")
_STATE_KEY = re.compile(r"sleep\w*|stage|state|(?:background|eeg|hie)?grade|background\w*")
_LIST_WORDS = {"times", "list", "labels", "annotations", "stages", "periods", "segments", "log"}
_EVERY_ROW = "none"


class Kinds:
    """One column says what each row is. Any other can object, which makes the row unknown.

    `taken` are the columns with other jobs, and `declared` says that the titles of the times call
    every row a seizure.
    """

    def __init__(
        self,
        table: Table,
        vocabulary: Vocabulary,
        chosen: Mapping[str, str],
        taken: Collection[int],
        *,
        declared: bool,
    ) -> None:
        self._table, self._vocabulary, self.declared = table, vocabulary, declared
        self._keys = [column_key(title) for title in table.titles]
        self._values = {
            column: values
            for column, key in enumerate(self._keys)
            if column not in taken and not _NEUTRAL_KEY.fullmatch(key)
            if (values := {r.cells[column] for r in table.rows if _has_text(r.cells[column])})
        }
        self._are_events = table.path.stem.lower().endswith("_events")
        self._is_chosen = "kind" in chosen
        if chosen.get("kind", "").lower() == _EVERY_ROW:
            self.column = None
        elif self._is_chosen:
            self.column = chosen_column(table, chosen, "kind")
        else:
            self.column = self._find_column()
        self._is_unsaid = self.column is None and not (declared or self._is_chosen)
        self._check_name()
        self._others = [
            column
            for column in self._values
            if column != self.column and not self._is_chosen
            if self._has_words(column) or self._objects_by_title(column)
        ]
        self._is_flag = self.column is not None and self._holds_flags(self.column)
        self._levels = self._read_levels()
        self._refuse_codes()
        self._known: dict[tuple[str, ...], tuple[str, Meaning]] = {}

    def of(self, row: Row) -> tuple[str, Meaning]:
        """The row's wording, as the user is shown it, and what it means."""
        own = "" if self.column is None else row.cells[self.column]
        cells = (own, *(row.cells[column] for column in self._others))
        if cells not in self._known:
            self._known[cells] = self._weigh(own, row)
        return self._known[cells]

    def _weigh(self, own: str, row: Row) -> tuple[str, Meaning]:
        meaning = self._own_meaning(own)
        for column in self._others:
            cell = row.cells[column]
            sense = self._objection(column, cell) if meaning.sense is Sense.SEIZURE else None
            if sense and sense is not Sense.SEIZURE:
                is_bare = _is_flag(cell) or is_number(cell)
                shown = f"{self._table.titles[column]}: {cell}" if is_bare else cell
                return shown, meaning._replace(sense=sense)
            if meaning.sense is Sense.UNRELATED and self._keys[column] in _KIND_KEYS:
                second = self._vocabulary.meaning(cell)
                if second.sense is Sense.SEIZURE and not self._vocabulary.own_sense(own):
                    return cell, second
        return own, meaning

    def _own_meaning(self, cell: str) -> Meaning:
        if self.column is None:
            return Meaning(Sense.SEIZURE)
        key = self._keys[self.column]
        is_aside = self.declared or bool(_REMARK_KEY.fullmatch(key))
        if not _has_text(cell):
            if cell.lower() == "none" and not is_aside:
                return Meaning(Sense.BACKGROUND)
            return Meaning(Sense.SEIZURE if self.declared else Sense.UNCLEAR)
        if self._vocabulary.own_sense(cell) is None:
            if self._is_flag and _is_flag(cell):
                return Meaning(Sense.SEIZURE if YES.fullmatch(cell.lower()) else Sense.BACKGROUND)
            cell = self._levels.get(cell, cell)
        meaning = self._vocabulary.meaning(cell, in_a_column=True)
        if meaning.sense is Sense.UNRELATED:
            if self.declared:
                return Meaning(self._vocabulary.objection(cell) or Sense.SEIZURE)
            if "?" in cell or not (key in _KIND_KEYS or self._is_chosen):
                return Meaning(Sense.UNCLEAR)
        return meaning

    def _objection(self, column: int, cell: str) -> Sense | None:
        key, own = self._keys[column], self._vocabulary.own_sense(cell)
        if _REJECTED_KEY.fullmatch(key) and YES.fullmatch(cell.lower()):
            return own or Sense.UNCLEAR
        if (_ACCEPTED_KEY.fullmatch(key) or key in _FLAG_KEYS) and NO.fullmatch(cell.lower()):
            return own or Sense.UNCLEAR
        if _NO_SEIZURE_KEY.fullmatch(key) and _is_flag(cell):
            return (own or Sense.UNCLEAR) if YES.fullmatch(cell.lower()) else None
        if self._is_unsaid and self._may_deny(key, cell):
            return own or Sense.UNCLEAR
        # In a list that nothing calls one of seizures, `feeding` may be what the row is.
        may_be_kind = key in _KIND_KEYS or (self._is_unsaid and _REMARK_KEY.fullmatch(key))
        is_other = self._sense(cell) in (Sense.OTHER, Sense.BACKGROUND) and len(cell.split()) <= 2
        if may_be_kind and is_other:
            return own or Sense.UNCLEAR
        return self._vocabulary.objection(cell)

    def _may_deny(self, key: str, cell: str) -> bool:
        if _PROBABILITY_KEY.fullmatch(key):
            return bool(re.fullmatch(r"0|0?[.,][0-4]\d*|\d(?:\.\d+)?e-\d+", cell.lower()))
        if _STATE_KEY.fullmatch(key):
            return _has_text(cell) and words.SEIZURE.isdisjoint(self._name_words())
        return bool(_VOTE_KEY.fullmatch(key) and NO.fullmatch(cell.lower()))

    def _name_words(self) -> set[str]:
        return set(re.findall(r"[^\W\d]+", plain(self._table.path.stem)))

    def _check_name(self) -> None:
        """`artefacts.csv` is no list of seizures, though it has the same columns as one."""
        name = self._name_words()
        others = name & words.OTHER_EVENTS
        is_other = others & words.ARTEFACTS or (others and not name - others - _LIST_WORDS)
        if self._is_unsaid and is_other and words.SEIZURE.isdisjoint(name):
            raise CotsideError(
                f"{self._table.path} is named as a list of {min(others)!r}, and no column says "
                "what its rows are. Move it away, or give --label-column kind=none if all are "
                "seizures."
            )

    def _find_column(self) -> int | None:
        """The first that names a seizure; else one that its title or its words mark out."""
        titled = [
            column
            for key in dict.fromkeys(_KIND_KEYS)
            if (column := self._table.column(key)) in self._values and column is not None
            if not self._is_counter(column)
        ]
        typed = [c for c in self._values if _SEIZURE_TYPE_KEY.fullmatch(self._keys[c])]
        worded = [c for c in self._values if self._has_words(c) and c not in (*titled, *typed)]
        remarks = [column for column in worded if _REMARK_KEY.fullmatch(self._keys[column])]
        unknown = [] if self.declared else [c for c in worded if c not in remarks]
        for column in (*titled, *typed, *unknown):
            if self._holds_flags(column) or self._names(column, Sense.SEIZURE):
                return column
        for column in () if self.declared or titled else remarks:
            if self._names(column, Sense.SEIZURE, most_words=2):
                return column
        others = [c for c in unknown if self._names(c, Sense.OTHER, Sense.BACKGROUND, most_words=2)]
        # BIDS events are of any kind, so there a column of words says what they are.
        events = unknown if self._are_events else []
        unfilled = [c for c, key in enumerate(self._keys) if self._are_events and _is_of_kinds(key)]
        return next(iter([*titled, *typed, *others, *events, *unfilled]), None)

    def _sense(self, cell: str) -> Sense:
        return self._vocabulary.meaning(cell).sense

    def _names(self, column: int, *senses: Sense, most_words: int = 99) -> bool:
        values = (each for each in self._values[column] if len(each.split()) <= most_words)
        return any(self._sense(each) in senses for each in values)

    def _has_words(self, column: int) -> bool:
        return not all(is_number(each) or is_time(each) for each in self._values[column])

    def _objects_by_title(self, column: int) -> bool:
        key = self._keys[column]
        is_verdict = _REJECTED_KEY.fullmatch(key) or _ACCEPTED_KEY.fullmatch(key)
        may_be_kind = any(x.fullmatch(key) for x in (_VOTE_KEY, _PROBABILITY_KEY, _STATE_KEY))
        has_say = is_verdict or _NO_SEIZURE_KEY.fullmatch(key) or (self._is_unsaid and may_be_kind)
        return bool(has_say) or self._holds_flags(column)

    def _holds_flags(self, column: int) -> bool:
        """A 1 among other codes, or under a title such as `value`, may stand for anything."""
        values = self._values.get(column, set())
        has_title = self._keys[column] in _FLAG_KEYS or self._is_chosen
        codes = [each for each in values if is_number(each) and _is_code(each)]
        return has_title and any(map(_is_flag, values)) and not codes

    def _refuse_codes(self) -> None:
        """Where 1 usually means seizure, a 2 shows that the numbers are somebody's own codes."""
        is_said = self._is_flag or self._levels or self._vocabulary.has_seizure_words
        if self.column is None or is_said or self._keys[self.column] not in _FLAG_KEYS:
            return
        if self._values.get(self.column) and not self._has_words(self.column):
            row = next(r for r in self._table.rows if _is_code(r.cells[self.column]))
            complaint = "is a code. Name the one that means seizure with --seizure-word"
            raise self._table.fault(row, self.column, complaint)

    def _is_counter(self, column: int) -> bool:
        """A column that numbers the seizures. Among BIDS events, numbers are codes."""
        numbers = set(map(whole_number, self._values[column]))
        keys = ("seizure", "seizures", "sz") + ("event",) * (not self._are_events)
        return self._keys[column] in keys and None not in numbers and bool(numbers - {"0", "1"})

    def _read_levels(self) -> dict[str, str]:
        """What BIDS says that the column's numbers stand for, beside the table or above it."""
        path = self._table.path
        if self.column is None or not self._are_events:
            return {}
        shared = [f"{task}_events.json" for task in re.findall(r"task-\w+?(?=_)", path.name)]
        above = [f / name for f in list(path.parents)[:4] for name in (*shared, "events.json")]
        for each in filter(Path.is_file, [path.with_suffix(".json"), *above]):
            about = read_json(each).get(self._table.titles[self.column])
            if isinstance(about, dict) and isinstance(levels := about.get("Levels"), dict):
                self._is_flag = False
                return {
                    code: str(said.get("Description", "") if isinstance(said, dict) else said)
                    for code, said in levels.items()
                    if is_number(code)
                }
        return {}


def _is_of_kinds(key: str) -> bool:
    return key in ("eventtype", "trialtype", "annotationtype", "label", "annotation")


def _has_text(cell: str) -> bool:
    return cell.lower() not in NO_VALUE


def _is_code(cell: str) -> bool:
    return _has_text(cell) and not _is_flag(cell)


def _is_flag(cell: str) -> bool:
    return bool(YES.fullmatch(cell.lower()) or NO.fullmatch(cell.lower()))
