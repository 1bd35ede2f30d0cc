"""How models are pickled. ``load_model`` and its arguments are a stored format."""

import pickle
from typing import Any

import pandas as pd

from elreg.data.coder import Coder
from elreg.models.base import Model
from elreg.models.custom import Equations
from elreg.models.gini import Gini
from elreg.models.regressions import GLM, IV, OLS
from elreg.models.spec import Group, Spec
from elreg.models.statistics import Correlation, Kurtosis, Mean, Quantile, Skewness, Variance
from elreg.results.storage import VERSION, by_value, check_version

_MODELS = (Mean, Variance, Skewness, Kurtosis, Correlation, Quantile, Gini, OLS, GLM, IV, Equations)
_FUNCTIONS = ("func", "jacobian")


def _plain_index(index: pd.Index | None) -> tuple[Any, list[Any]] | None:
    if index is None:
        return None
    labels = (
        range(index.start, index.stop, index.step) if isinstance(index, pd.RangeIndex) else index.tolist()
    )
    return labels, list(index.names)


def store_model(model: Model) -> tuple[Any, ...]:
    spec = model._spec
    options = {key: by_value(value) if key in _FUNCTIONS else value for key, value in spec.options.items()}
    fields = {
        **vars(spec),
        "groups": [vars(group) for group in spec.groups],
        "options": options,
        "coder": None if spec.coder is None else spec.coder.state(),
        "index": _plain_index(spec.index),
    }
    return load_model, (VERSION, model._kind, fields)


def load_model(version: int, kind: str, fields: dict[str, Any]) -> Model:
    check_version(version)
    spec = Spec(**fields)
    spec.groups = [Group(**group) for group in fields["groups"]]
    spec.options = {k: pickle.loads(v) if k in _FUNCTIONS else v for k, v in spec.options.items()}
    spec.coder = None if spec.coder is None else Coder.from_state(spec.coder)
    if spec.index is not None:
        labels, names = spec.index
        index = pd.Index(labels, tupleize_cols=len(names) > 1)
        spec.index = index.set_names(names)
    return next(model for model in _MODELS if model._kind == kind)._from_spec(spec)
