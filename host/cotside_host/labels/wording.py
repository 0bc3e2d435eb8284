"""What a label's text says about a seizure.

A text names a seizure only if the words next to "seizure" are known to leave it one. A word that
is not known makes the text unclear, so an unforeseen wording costs labelled time, never truth.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from itertools import dropwhile
from typing import NamedTuple

from cotside_edge.errors import CotsideError
from cotside_host.labels import words

SEIZURE, BACKGROUND, UNKNOWN = 1.0, 0.0, math.nan


class Sense(Enum):
    """How a text was understood, as the user is told."""

    SEIZURE = "seizure"
    DOUBTFUL = "unknown: doubtful"
    UNCLEAR = "unknown: unclear"
    BACKGROUND = "background"
    OTHER = "no seizure"
    UNRELATED = "no seizure: no known word"


class Edge(Enum):
    """Which end of a seizure a text names."""

    START = "start"
    END = "end"


class Meaning(NamedTuple):
    """A text's sense, and the end of the seizure that it names, if it names one."""

    sense: Sense
    edge: Edge | None = None

    @property
    def mark(self) -> float | None:
        """None for a text about something else."""
        return _MARKS.get(self.sense)


_MARKS = {
    Sense.SEIZURE: SEIZURE,
    Sense.DOUBTFUL: UNKNOWN,
    Sense.UNCLEAR: UNKNOWN,
    Sense.BACKGROUND: BACKGROUND,
}
YES = re.compile(r"1(?:[.,]0+)?|yes|y|true|x|ja|oui|wahr|vrai")
NO = re.compile(r"0(?:[.,]0+)?|no|n|false|nein|non|falsch|faux")
_LONGEST_TEXT = 500
# Signs that deny a seizure as often as not: `seizure (-)`, `sz -ve`, `!seizure`, `seizure 0`.
_MINUS = re.compile(
    r"\( ?[-\u2212] ?\)|(?<!\w)-ve\b|^[!~¬-](?=\w)|^\w+ ?[-\u2212]$|^[a-z]+[ _]0$", re.I
)
_BACKGROUND = re.compile(r"bckg|background|normal|none|false|non? ?seizures?|seizure free")
# SzCORE's codes, such as sz_foc_ia_m_clonic.
_SZCORE = re.compile(r"sz (?:foc|gen|uo)(?: (?:a|ia|ua|f2b|m|nm|um)(?: [a-z]+){0,3})?")
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"\br/o\b|\brule out\b|\bnot (?:sure|certain|ruled out|excluded)\b|\bcan ?not\b": "query",
        r"\bw/o\b": "without",
        r"\bw/": "with ",
        r"\bs/p\b|\bh/o\b": "after",
        r"\b(?:absence|free|lack) (?:of|from)\b|\bnegative for\b|\bruled out(?= \w)": "no",
        r"\b(seizure|sz) no\b\.? ?(?=\d)": r"\1 ",
        r"\bstatus epilepticus\b": "seizure",
        r"\bnon ?epileptic\b|\bpsychogenic\b": "pnes",
        r"\b(non?|post|pre|inter|peri|anti|pseudo)(?=ictal|seiz|sz|convuls)": r"\1 ",
        r"\b(seizure|sz|anfall)s?(?=\d|free|frei|like|start|onset|end|offset|beginn)": r"\1 ",
        r"\bnon ?(?:convulsive|motor|clinical|focal|laterali[sz]ed|specific|febrile)\b": "focal",
    }.items()
]
_CLAUSE_END = re.compile(r"(?<!\d)[.,:]|[.,:](?!\d)|[;()\[\]{}!?=|/]")
_DOUBT = re.compile(
    r"\?|\b(?:possib|probab|suspec|suspic|question|equivoc|doubt|concern|presum|verdacht|fraglich"
    r"|mahdolli|epaily)|\b(?:poss|prob|query|uncertain|unclear|unsure|unconfirmed|maybe|may|might"
    r"|perhaps|likely|unlikely|borderline|candidate|vs|versus)\b"
)
_REJECTION = re.compile(
    r"(?:(?:was|is|were|been|has) )*(?:no|n|0|none|nil|false(?: alarm| positive| detection)?|absent"
    r"|free|frei|negative|rejected|excluded|ruled out|ausgeschlossen|exclue"
    r"|(?:not|none) (?:seen|observed|noted|present|found|detected|confirmed|recorded))"
    r"(?: (?:by|on|at|after|for|since) .*)?"
)
# What is denied here is something that goes with a seizure, and not the seizure.
_HARMLESS = re.compile(
    r"\b(?:no|not|without|ohne|sans) (?:(?:any|obvious|clear|visible|associated|apparent) )*"
    r"(?:clinic|klini|movement|motor|spread|respon|apn|treat|video|sign|symptom|desat|jerk)\w*"
    r"|\b(?:with|without|no|obscured by) (?:\w+ )?arti?e?facts?\b"
)
_SECOND_THOUGHTS = re.compile(
    r"\b(?:actually|but|or|mistake|mistaken|error|wrong|deleted|removed|ignore|test|disregard"
    r"|ruled out|excluded|clinical only|auto|automatic|detector|detection|algorithm|mimic\w*"
    r"|yesterday|overnight|earlier|ago|history|background|normal)\b"
)


def plain(text: str) -> str:
    """Without case, accents and the marks that join words. A dash between words is a comma."""
    letters = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    bare = "".join(each for each in letters if not unicodedata.combining(each))
    clauses = re.sub(r"\s[-\u2010-\u2015]+>?\s|[\u2013\u2014\n]", ", ", bare)
    return " ".join(re.sub(r"[_\-\u2010-\u2012]", " ", clauses).casefold().split())


class Vocabulary:
    """Tells what a text means. The user's own words come before all others."""

    def __init__(self, seizure_words: Sequence[str] = (), other_words: Sequence[str] = ()) -> None:
        self._own = {plain(word): Sense.SEIZURE for word in seizure_words}
        for word in other_words:
            if self._own.setdefault(plain(word), Sense.OTHER) is Sense.SEIZURE:
                raise CotsideError(
                    f"{word!r} is both a --seizure-word and a --not-seizure-word. Drop one."
                )
        self._own.pop("", None)
        self.has_seizure_words = bool(seizure_words)
        self._phrases = {
            word: re.compile(rf"(?<!\w){re.escape(word)}(?![^\W\d])")
            for word, sense in self._own.items()
            if sense is Sense.SEIZURE and any(map(str.isalpha, word))
        }
        self._unused = {plain(word): word for word in (*seizure_words, *other_words)}
        self._known: dict[tuple[str, bool], Meaning] = {}

    @property
    def unused_words(self) -> list[str]:
        """The user's words that no label has had so far."""
        return list(self._unused.values())

    def own_sense(self, text: str) -> Sense | None:
        """What the user says that this very text means."""
        if not self._own:
            return None
        self._unused.pop(key := plain(text), None)
        return self._own.get(key)

    def meaning(self, text: str, *, in_a_column: bool = False) -> Meaning:
        """In a column of kinds, a type such as `focal clonic` is a seizure too."""
        if (text, in_a_column) not in self._known:
            self._known[text, in_a_column] = self._work_out(text, in_a_column)
        return self._known[text, in_a_column]

    def objection(self, remark: str) -> Sense | None:
        """What a remark beside a seizure says against it, if anything."""
        if own := self.own_sense(remark):
            return None if own is Sense.SEIZURE else own
        text = _rewritten(plain(remark[:_LONGEST_TEXT]))
        tokens = set(_tokens(_HARMLESS.sub("", text)))
        if _DOUBT.search(text) and not _tokens(_DOUBT.sub("", text))[1:]:
            return Sense.DOUBTFUL
        is_bare = NO.fullmatch(text) or text in ("none", "nil", "absent", "negative")
        rejects = not is_bare and _REJECTION.fullmatch(" ".join(_tokens(text)))
        if rejects or tokens & (words.ARTEFACTS | {"pnes"}):
            return Sense.UNCLEAR
        if tokens & words.SEIZURE and (tokens & words.DENIALS or _DOUBT.search(text)):
            return None if self.meaning(remark).sense is Sense.SEIZURE else Sense.UNCLEAR
        return None

    def _work_out(self, original: str, in_a_column: bool) -> Meaning:
        text, own = plain(original), self.own_sense(original)
        if own is None and _BACKGROUND.fullmatch(text):
            return Meaning(Sense.BACKGROUND)
        if own is None and _SZCORE.fullmatch(text):
            return Meaning(Sense.SEIZURE)
        for word, phrase in self._phrases.items():
            text, count = phrase.subn("seizure", text)
            if count:
                self._unused.pop(word, None)
        if not (own or _may_matter(text)):
            is_known = not words.OTHER_EVENTS.isdisjoint(_tokens(text))
            return Meaning(Sense.OTHER if is_known else Sense.UNRELATED)
        if own is None and len(text) > _LONGEST_TEXT:
            return Meaning(Sense.UNCLEAR)
        text = _rewritten(text)
        clauses = [tokens for part in _CLAUSE_END.split(text) if (tokens := _tokens(part))]
        sense = own or _sense(text, clauses, in_a_column)
        if own is None and sense is Sense.SEIZURE and _MINUS.search(original.strip()):
            sense = Sense.UNCLEAR
        return Meaning(sense, _edge(clauses) if sense in _MARKS else None)


def _tokens(text: str) -> list[str]:
    return re.findall(r"\d+(?:[.,:]\d+)+|[^\W_]+", text)


def _rewritten(text: str) -> str:
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return text


_CUES = re.compile(
    "|".join(sorted({*words.SEIZURE, *words.NEAR_SEIZURE, *words.SEIZURE_STEMS, *words.TYPES}))
)


def _may_matter(text: str) -> bool:
    """A quick test, since most annotations are about something else."""
    return bool(_CUES.search(text))


def _qualifies(token: str) -> bool:
    """Words with a digit are counts, times and electrodes."""
    is_word = token in words.QUALIFIERS or token in words.SEIZURE
    return is_word or (token != "0" and any(map(str.isdigit, token)))


def _sense(text: str, clauses: Sequence[list[str]], in_a_column: bool) -> Sense:
    tokens = {token for clause in clauses for token in clause}
    if "pnes" in tokens and not _DOUBT.search(text):
        return Sense.OTHER
    senses = {
        _sense_of_mention(clause[:place], clause[place + 1 :], tokens)
        for clause in clauses
        for place, token in enumerate(clause)
        if token in words.SEIZURE
    }
    if not senses:
        senses = {_sense_without_mention(text, tokens, in_a_column)}
    if senses <= {Sense.OTHER, Sense.UNRELATED}:
        return senses.pop()
    if len(clauses) > 1 and _REJECTION.fullmatch(" ".join(clauses[-1])) and len(senses) == 1:
        return Sense.OTHER
    if _DOUBT.search(text) or Sense.DOUBTFUL in senses:
        return Sense.DOUBTFUL
    if senses <= {Sense.BACKGROUND, Sense.OTHER}:
        return Sense.OTHER
    rest = _HARMLESS.sub("", text)
    objects = _SECOND_THOUGHTS.search(rest) or set(_tokens(rest)) & _OBJECTIONS
    return Sense.UNCLEAR if objects or senses - {Sense.SEIZURE, Sense.OTHER} else Sense.SEIZURE


_OBJECTIONS = (words.DENIALS | words.ARTEFACTS | {"rejected", "like"}) - {"0"}


def _sense_of_mention(before: list[str], after: list[str], all_tokens: set[str]) -> Sense:
    """Of one word for a seizure, from the others in its clause. BACKGROUND is a denial."""
    left = next(dropwhile(_qualifies, reversed(before)), None)
    rest = list(dropwhile(lambda token: token == "0" or _qualifies(token), after))
    right = rest[0] if rest else None
    if left in words.DENIALS or right == "free" or _REJECTION.fullmatch(" ".join(rest)):
        return Sense.BACKGROUND
    if left in words.BEFORE_ANOTHER_THING or right in words.AFTER_ANOTHER_THING:
        return Sense.OTHER
    if left == "for" and all_tokens & words.TREATMENTS:
        return Sense.OTHER
    if "like" in (left, right):
        return Sense.OTHER if all_tokens & words.ARTEFACTS else Sense.DOUBTFUL
    is_described = right is None or right in words.CONNECTIVES or after[0] in words.PLACES
    return Sense.SEIZURE if left is None and is_described else Sense.UNCLEAR


def _sense_without_mention(text: str, tokens: set[str], in_a_column: bool) -> Sense:
    described = set(_tokens(_DOUBT.sub("", text)))
    if tokens & words.TYPES and all(map(_qualifies, described)):
        if in_a_column:
            return Sense.SEIZURE
        return Sense.UNCLEAR if tokens & words.MOTOR_TYPES else Sense.UNRELATED
    is_near = tokens & words.NEAR_SEIZURE or any(stem in text for stem in words.SEIZURE_STEMS)
    if is_near or (in_a_column and tokens & words.MOTOR_TYPES):
        return Sense.UNCLEAR
    return Sense.OTHER if tokens & words.OTHER_EVENTS else Sense.UNRELATED


def _edge(clauses: Sequence[list[str]]) -> Edge | None:
    """From the seizure's own clause, or a short one as in `Seizure: end`."""
    near = [each for each in clauses if len(each) <= 2 or words.SEIZURE.intersection(each)]
    tokens = {token for clause in near for token in clause}
    ends = bool(tokens & words.ENDS) or any(each[-1] in words.LAST_WORD_ENDS for each in near)
    starts = bool(tokens & words.STARTS) or any(each[-1] == "on" for each in near)
    return None if starts == ends else Edge.START if starts else Edge.END
