"""The table model that every writer reads."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

DOUBT = "?"
"""Follows a number whose search did not converge."""


class Cell(NamedTuple):
    """What a reader sees, and for a number its value at full precision."""

    text: str
    value: float | None = None
    numeric: bool = False

    @classmethod
    def number(cls, text: str, value: float | None = None, *, converged: bool = True) -> Cell:
        """A cell that holds one number, or without a `value` several, such as an interval."""
        return cls(text if converged else text + DOUBT, value, True)


@dataclass(frozen=True)
class Grid:
    """Rows of cells under a header.

    Without a header the rows are facts: a label and a sentence. Otherwise the first `stubs` columns name
    the row and the rest hold numbers. A rule is drawn above each row whose position is in `rules`.
    """

    rows: Sequence[Sequence[Cell]]
    header: Sequence[str] = ()
    title: str = ""
    stubs: int = 1
    rules: Sequence[int] = ()
    centred: bool = False

    @classmethod
    def of_facts(cls, facts: Iterable[tuple[str, str]]) -> Grid:
        """Labels and the sentences that they introduce."""
        return cls([(Cell(label), Cell(fact)) for label, fact in facts])

    def overhangs(self) -> list[list[str]]:
        """For each cell, the characters to leave blank after it so that decimal points line up."""
        blanks = [[""] * len(row) for row in self.rows]
        if self.centred:
            return blanks
        for column in range(self.stubs, len(self.header)):
            tails = [_tail(row[column].text) for row in self.rows]
            longest = max((tail for tail in tails if tail), key=len, default="")
            for row, tail in zip(blanks, tails, strict=True):
                row[column] = "" if tail is None else longest[len(tail) :]
        return blanks


_FIXED = re.compile(rf"-?[\d,]+((?:\.\d+)?{re.escape(DOUBT)}?)")


def _tail(text: str) -> str | None:
    """What follows the units digit, or None for anything but a number in fixed notation."""
    match = _FIXED.fullmatch(text)
    return match[1] if match else None
