"""Summaries, plots and reports of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from elreg.results.summary import summarise

if TYPE_CHECKING:
    from elreg.report.summary import Summary
    from elreg.results.results import Results


class Presentation:
    """The members of a result that show it."""

    @property
    def _results(self) -> Results:
        return cast("Results", self)

    def summary(
        self, alpha: float = 0.05, *, alternative: str = "two-sided", exponentiate: bool = False
    ) -> Summary:
        """What was fitted, each parameter's test and interval, and any notes that call for action.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        alternative : {"two-sided", "greater", "less"}
            For the parameters' p-values and intervals. Joint tests and each group's own interval stay
            two-sided.
        exponentiate : bool
            For a glm with a logit or log link, show odds ratios or rate ratios.

        Returns
        -------
        Summary
            Prints as text and shows as HTML in a notebook. It has ``as_text``, ``as_html``, ``as_latex``,
            ``as_markdown``, ``as_csv``, ``as_json`` and ``tables``.

        Examples
        --------
        >>> import elreg
        >>> res = elreg.ols("foodexp ~ income", elreg.datasets.load("engel")).fit("oel")
        >>> res.summary().tables[-1].data[2][-2:]
        ['0.3956', '0.5737']
        """
        return summarise(self._results, alpha, alternative, exponentiate)
