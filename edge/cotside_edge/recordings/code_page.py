"""Decodes the text in a recording's header and marks, and says when its code page is a guess."""

from cotside_edge.errors import CotsideError

_WESTERN = "cp1252"


class CodePage:
    """The text of one file: in the user's `encoding`, or else UTF-8, or else Western Windows."""

    def __init__(self, encoding: str | None = None) -> None:
        if b"Fp1".decode(encoding or "ascii", errors="replace") != "Fp1":
            raise CotsideError(
                f"--encoding is {encoding!r}, in which this format's text cannot be. Give a code "
                "page such as cp1251 or shift_jis."
            )
        self.encoding = encoding
        self._doubts: dict[str, str] = {}

    def decode(self, raw: bytes) -> str:
        if raw.isascii():
            return raw.decode()
        unicode = _decoded(raw, "utf-8")
        if not self.encoding:
            if unicode is None:
                text = raw.decode(_WESTERN, errors="replace")
                return self._doubted(text, "is not Unicode, and was read as Western European")
            return unicode
        if (given := _decoded(raw, self.encoding)) is None:
            text = unicode or raw.decode(self.encoding, errors="replace")
            return self._doubted(text, f"is not valid in {self.encoding}, which --encoding gives")
        if unicode not in (None, given):
            return self._doubted(given, f"could be UTF-8, but was read as {self.encoding}")
        return given

    def repairs(self) -> list[str]:
        """A sentence for each kind of doubt, with the first text that raised it."""
        return [
            f"Text such as {text!r} {doubt}. If that is garbled, give the right code page with "
            "--encoding."
            for doubt, text in self._doubts.items()
        ]

    def _doubted(self, text: str, doubt: str) -> str:
        # The micro sign is the same in nearly all code pages.
        odd = (line for line in text.splitlines() if not line.replace("µ", "").isascii())
        if example := next(odd, None):
            self._doubts.setdefault(doubt, example.strip("\0 ")[:60])
        return text


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeError:
        return None
