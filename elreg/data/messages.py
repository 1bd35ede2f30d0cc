"""Phrases shared by error messages."""

import difflib
from collections.abc import Iterable

import numpy as np


def show(value: object, width: int = 60) -> str:
    """A value as the user would type it, cut short if it is long."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(values: Iterable[object], most: int = 12) -> str:
    """The first few values, separated by commas."""
    items = list(values)
    text = ", ".join(show(item) for item in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    folded = {option.casefold().strip(): option for option in known}
    nearest = difflib.get_close_matches(name.casefold().strip(), folded, n=1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def count(number: int, noun: str) -> str:
    """``1 row``, ``2 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(name: str) -> str:
    """The way to write any column's name in a formula."""
    return f'Q("{name}")' if name.isprintable() and not {'"', "\\"} & set(name) else f"Q({name!r})"
