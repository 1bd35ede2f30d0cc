"""Every method by name. A new method joins by being listed here."""

import inspect
from collections.abc import Mapping
from typing import Any

from elreg._errors import DataError
from elreg.methods import adjusted, bartlett, extended, pairwise, penalized, tilting
from elreg.methods.base import Method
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


def choose(name: object, options: Mapping[str, Any], observations: Observations) -> Method:
    """The named method with its options, if it serves the model."""
    if not isinstance(name, str) or name not in METHODS:
        raise DataError(f"Unknown method {name!r}. The methods are {', '.join(map(repr, METHODS))}.")
    if options:
        valid = list(inspect.signature(METHODS[name]).parameters)
        if unknown := [option for option in options if option not in valid]:
            offer = f"Its options are {', '.join(map(repr, valid))}" if valid else "It has no options"
            raise DataError(
                f"Unknown option {unknown[0]!r} for method {name!r}. {offer}, beside calibration, "
                "n_resamples, rng, n_jobs and progress."
            )
    method = METHODS[name](**options)
    if refusal := method.refusal(observations):
        reason, nearest = refusal
        raise DataError(f"method={name!r} does not apply to this model: {reason}. Use method={nearest!r}.")
    return method
