"""The package's exception and warning."""


class DataError(ValueError):
    """Input that cannot be analysed. The message names the cause and the remedy."""

    __module__ = "elreg"


class ConvergenceWarning(UserWarning):
    """A search ended without a verified answer."""

    __module__ = "elreg"
