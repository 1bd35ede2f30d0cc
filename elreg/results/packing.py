"""NumPy and pandas objects as plain Python values, which open under any version of either.

A packed object is a dict whose key ``TAG`` names its kind. These dicts are a stored format.
"""

from typing import Any

import numpy as np
import pandas as pd

TAG = "elreg.packed"


def _column(values: pd.Series | pd.Index) -> dict[str, Any]:
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        parts = pd.Categorical(values).codes, dtype.categories, dtype.ordered
        return {TAG: "categorical", "parts": pack(parts)}
    if isinstance(dtype, np.dtype):
        return pack(values.to_numpy())
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {TAG: "zoned", "parts": pack((pd.DatetimeIndex(values).tz_convert(None).to_numpy(), dtype.tz))}
    items = values.to_numpy(dtype=object, na_value=None).tolist()
    text = pd.api.types.is_string_dtype(dtype)
    return {TAG: "extension", "parts": pack((items, "object" if text else str(dtype)))}


def pack(value: Any) -> Any:
    """Replace arrays, indexes, Series and frames, however deep in dicts, lists and tuples."""
    kind: str
    parts: Any
    if type(value) is dict:
        return {key: pack(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(pack, value))
    if isinstance(value, np.number | np.bool_ | np.str_):
        return value.item()
    if isinstance(value, np.ndarray):
        content = value.ravel().tolist() if value.dtype.hasobject else value.tobytes()
        kind, parts = "array", (content, value.dtype.str, value.shape)
    elif isinstance(value, pd.RangeIndex):
        kind, parts = "range", (value.start, value.stop, value.step, value.name)
    elif isinstance(value, pd.Index):
        kind = "index"
        parts = [_column(value.get_level_values(j)) for j in range(value.nlevels)], list(value.names)
    elif isinstance(value, pd.Series):
        kind, parts = "series", (_column(value), value.index, value.name)
    elif isinstance(value, pd.DataFrame):
        kind, parts = "frame", ([_column(column) for _, column in value.items()], value.index, value.columns)
    else:
        return value
    return {TAG: kind, "parts": pack(parts)}


def _array(content: bytes | list[Any], dtype: str, shape: tuple[int, ...]) -> Any:
    if isinstance(content, bytes):
        return np.frombuffer(content, dtype).reshape(shape).copy()
    return np.fromiter(content, object, len(content)).reshape(shape)


def _index(levels: list[Any], names: list[Any]) -> pd.Index:
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(levels, names=names)
    return pd.Index(levels[0], name=names[0])


def _frame(columns: list[Any], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns)), index=range(len(index)))
    return frame.set_axis(index).set_axis(names, axis=1)


_BUILDERS: dict[str, Any] = {
    "array": _array,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "index": _index,
    "series": lambda values, index, name: pd.Series(values, index, name=name),
    "frame": _frame,
    "categorical": pd.Categorical.from_codes,
    "zoned": lambda instants, zone: pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone).array,
    "extension": lambda items, dtype: (
        np.array(items, object) if dtype == "object" else pd.array(items, dtype)
    ),
}


def unpack(value: Any) -> Any:
    """The inverse of ``pack``."""
    if type(value) is dict:
        if TAG in value:
            return _BUILDERS[value[TAG]](*unpack(value["parts"]))
        return {key: unpack(item) for key, item in value.items()}
    return type(value)(map(unpack, value)) if type(value) in (list, tuple) else value
