"""The arguments of ``fit``, checked."""

import os
from typing import Any

import numpy as np

from elreg._errors import DataError
from elreg._typing import Seed
from elreg.data.limits import MAX_RESAMPLES
from elreg.methods.calibration import TITLES
from elreg.results.source import Settings


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Check a count."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise DataError(f"{name} must be a whole number from {least:,} to {most:,}; got {value!r}.")
    return int(value)


def seed_of(rng: Seed) -> int:
    """A number that reproduces every draw. A Generator is advanced, and None takes fresh entropy."""
    if rng is None:
        return int.from_bytes(os.urandom(4))
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))
    if isinstance(rng, bool) or not isinstance(rng, int | np.integer) or rng < 0:
        raise DataError(f"rng must be a non-negative whole number or a numpy Generator; got {rng!r}.")
    return int(rng)


def check_work(n_jobs: Any, progress: Any) -> None:
    """Check the arguments that say how work is run."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise DataError(f"n_jobs must be a number of workers, or -1 for every core; got {n_jobs!r}.")
    if not (isinstance(progress, bool) or (isinstance(progress, str) and progress == "auto")):
        raise DataError(f"progress must be True, False or 'auto'; got {progress!r}.")


def settings_of(
    method: str,
    calibration: str,
    n_resamples: int,
    rng: Seed,
    n_jobs: int,
    progress: bool | str,
    options: dict[str, Any],
) -> Settings:
    """Check everything but the method and its options."""
    if not isinstance(calibration, str) or calibration not in TITLES:
        raise DataError(f"Unknown calibration {calibration!r}. Choose from {', '.join(map(repr, TITLES))}.")
    check_work(n_jobs, progress)
    n_resamples = whole_number("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    resampled, constant = calibration.startswith("bootstrap"), str(options.get("bartlett")) == "bootstrap"
    if resampled and constant:
        raise DataError(
            "bartlett='bootstrap' under a bootstrap calibration would resample every resample. The "
            "calibration already does the constant's work: use one or the other."
        )
    seed = seed_of(rng) if resampled or constant or rng is not None else None
    return Settings(method, options, calibration, n_resamples, seed, int(n_jobs), progress)
