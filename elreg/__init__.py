"""Empirical likelihood in the statsmodels manner."""

from elreg._errors import ConvergenceWarning, DataError
from elreg._version import __version__

__all__ = ["ConvergenceWarning", "DataError", "__version__"]
