"""Cut a line of a sky model into fields, in which quotes and brackets may hide a separator."""

import re
from functools import lru_cache

BLANKS = " \t"
QUOTES = "'\""
LONGEST_CITATION = 40


def cite(text: str) -> str:
    """Return text in quotes for a message, short and printable even if the file is not text."""
    return repr(text if len(text) <= LONGEST_CITATION else text[:LONGEST_CITATION] + "...")


def unquote(text: str, *, lenient: bool) -> str:
    if lenient:
        return text.strip().strip(QUOTES)
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in QUOTES else text


@lru_cache(maxsize=256)
def _any_of(characters: str) -> re.Pattern[str]:
    return re.compile(f"[{re.escape(characters)}]")


_NOT_BLANK = re.compile(f"[^{BLANKS}]")


class FieldReader:
    """Hands out a line's fields from the left. Each may end at a different separator."""

    def __init__(self, line: str, *, lenient: bool) -> None:
        self._line = line.strip(BLANKS)
        self._lenient = lenient
        self._start = 0
        self._is_balanced = True

    @property
    def has_more(self) -> bool:
        return self._start < len(self._line)

    def take(self, separators: str) -> str:
        """Return the text up to any of these characters, without the blanks around it."""
        end = self._balanced_end(separators) if self._is_balanced else None
        if end is None:
            if not self._lenient:
                raise ValueError("a quote or a bracket has no partner")
            self._is_balanced = False  # from here on, quotes and brackets are ordinary text
            separator = _any_of(separators).search(self._line, self._start)
            end = separator.start() if separator else len(self._line)
        field = self._line[self._start : end].rstrip(BLANKS)
        following = _NOT_BLANK.search(self._line, end + 1)
        self._start = following.start() if following else len(self._line)
        return field

    def _balanced_end(self, separators: str) -> int | None:
        """Return where the next field ends, or None if a quote or a bracket has no partner."""
        marks = _any_of(separators + QUOTES + "[]")
        position = self._start
        depth = 0
        while mark := marks.search(self._line, position):
            position = mark.end()
            if mark[0] in QUOTES:
                position = self._line.find(mark[0], position) + 1
                if not position:
                    return None
            elif mark[0] in "[]":
                depth += 1 if mark[0] == "[" else -1
                if depth < 0:
                    return None
            elif not depth:
                return mark.start()
        return None if depth else len(self._line)
