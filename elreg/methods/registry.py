"""Every method by name. A new method joins by being listed here."""

import inspect
from collections.abc import Mapping
from typing import Any

from elreg._errors import DataError
from elreg.methods import adjusted, bartlett, extended, pairwise, penalized, tilting
from elreg.methods.base import Method
from elreg.methods.calibration import TITLES
from elreg.methods.observations import Observations

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        Method,
        extended.Extended,
        extended.SecondOrder,
        extended.Leverage,
        bartlett.Bartlett,
        adjusted.Adjusted,
        adjusted.SecondOrderAdjusted,
        adjusted.Skew,
        adjusted.Balanced,
        penalized.Penalized,
        pairwise.MeanEL,
        tilting.Tilting,
        tilting.LoggedTilting,
        pairwise.MeanTilting,
        pairwise.LoggedMeanTilting,
        tilting.CressieRead,
        pairwise.MeanCressieRead,
    )
}

#: Where to look, for words that belong to another argument.
_HINTS = {
    **dict.fromkeys(("seed", "random_state"), " A seed is rng=."),
    **dict.fromkeys(("alpha", "level"), " The level is alpha= of conf_int and summary."),
    "cov_type": " For dependent rows, give the model cluster= or block=.",
    **{name: f" For that calibration, pass calibration={name!r}." for name in TITLES},
}


def choose(name: object, options: Mapping[str, Any], observations: Observations) -> Method:
    """The named method with its options, if it serves the model."""
    if not isinstance(name, str) or name not in METHODS:
        listed = ", ".join(map(repr, METHODS))
        raise DataError(f"Unknown method {name!r}. The methods are {listed}.{_HINTS.get(str(name), '')}")
    if options:
        valid = list(inspect.signature(METHODS[name]).parameters)
        if unknown := [option for option in options if option not in valid]:
            offer = f"Its options are {', '.join(map(repr, valid))}" if valid else "It has no options"
            raise DataError(
                f"Unknown option {unknown[0]!r} for method {name!r}. {offer}, beside calibration, "
                f"n_resamples, rng, n_jobs and progress.{_HINTS.get(unknown[0], '')}"
            )
    method = METHODS[name](**options)
    if refusal := method.refusal(observations):
        reason, nearest = refusal
        raise DataError(f"method={name!r} does not apply to this model: {reason}. Use method={nearest!r}.")
    return method
