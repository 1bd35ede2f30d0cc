"""Checks of the arguments that many members share, and warnings that point at the caller."""

import sys
import warnings
from numbers import Real
from types import FrameType

from elreg._errors import DataError

_ALTERNATIVES = {
    "two-sided": "two-sided",
    "greater": "greater",
    "larger": "greater",
    "less": "less",
    "smaller": "less",
}


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first frame outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("elreg", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def check_alpha(alpha: object) -> float:
    """A significance level."""
    if not (type(alpha) is float or isinstance(alpha, Real)) or not 0 < float(alpha) < 1:
        raise DataError(f"alpha must be a number between 0 and 1, such as 0.05 for 95%; got {alpha!r}.")
    level = float(alpha)
    if level > 0.5:
        warn(
            f"alpha={level:g} asks for a {100 * (1 - level):g}% interval. For a {100 * level:g}% one, "
            f"pass alpha={1 - level:g}."
        )
    return level


def check_alternative(alternative: object) -> str:
    """One spelling of each alternative."""
    if not isinstance(alternative, str) or alternative not in _ALTERNATIVES:
        raise DataError(f"alternative must be 'two-sided', 'greater' or 'less'; got {alternative!r}.")
    return _ALTERNATIVES[alternative]
