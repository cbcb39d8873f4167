"""The room that text takes in a workbook, in widths of a digit.

A spreadsheet program cannot be relied on to make a row as tall as its wrapped text, so the workbook says how tall.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from unicodedata import east_asian_width

_NARROWEST_WRAPPED = 24
_SPARE = 1.06  # fonts differ, and a line too many does no harm


@cache
def _letter_width(letter: str) -> float:
    if letter in " .,:;'!|()-/ijlIftr":
        return 0.6
    if letter in "mwMW@%" or east_asian_width(letter) in "WF":
        return 1.8 if letter.isascii() else 2.1
    return 1.25 if letter.isupper() else 1.0 if letter.isascii() else 1.1


def text_width(text: str) -> float:
    """Of its longest line."""
    return _SPARE * max(sum(map(_letter_width, line)) for line in text.split("\n"))


def packed(parts: Iterable[str], width: float) -> list[str]:
    """The parts in lines of this width. One that is wider has a line to itself."""
    lines, used = list[str](), math.inf
    for part in parts:
        if used + text_width(part.rstrip()) > width:
            lines.append("")
            used = 0
        lines[-1] += part
        used += text_width(part)
    return [line.rstrip() for line in lines]


def line_count(text: str, width: float) -> int:
    if "\n" not in text and text_width(text) <= width:
        return 1
    lines = (line for paragraph in text.split("\n") for line in packed(re.split("(?<= )", paragraph), width))
    return sum(max(1, math.ceil(text_width(line) / width)) for line in lines)


def fitted(widths: Sequence[float], can_wrap: Sequence[bool], least: float, most: float) -> list[float]:
    """Widths that add up to between `least` and `most` if they can. The widest columns of text give way."""

    def cut(limit: float) -> list[float]:
        return [min(width, limit) if wraps else width for width, wraps in zip(widths, can_wrap, strict=True)]

    limit = math.ceil(min(max(widths), most))
    while limit > _NARROWEST_WRAPPED and sum(cut(limit)) > most:
        limit -= 1
    kept = cut(limit)
    return [width * max(1, least / sum(kept)) for width in kept]
