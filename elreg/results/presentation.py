"""Summaries, plots and reports of a result."""


class Presentation:
    """The members of a result that show it."""
