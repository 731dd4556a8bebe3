"""Rows as pandas tables. A column and its type come from the contract, so they are there in an empty table too."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel

if TYPE_CHECKING:
    import pandas as pd

_DTYPES: dict[object, Any] = {float: "float64", int: "Int64", bool: "boolean"}


def columns_of(model: type[BaseModel], without: Collection[str] = ()) -> dict[str, object]:
    """The name and type of each of a model's fields."""
    return {name: field.annotation for name, field in model.model_fields.items() if name not in without}


def frame(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, object]) -> "pd.DataFrame":
    """Fields that a newer service adds follow the known `columns`."""
    import pandas as pd

    records = list(rows)
    names = list(dict.fromkeys([*columns, *(name for record in records for name in record)]))
    table = pd.DataFrame({name: pd.Series([record.get(name) for record in records], dtype=object) for name in names})
    for name in names:
        kind = _without_none(columns.get(name))
        if kind is datetime:
            table[name] = pd.to_datetime(table[name], utc=True, format="ISO8601").dt.as_unit("us")
        elif kind in _DTYPES:
            table[name] = table[name].astype(_DTYPES[kind])
        else:
            table[name] = table[name].infer_objects()
    return table


def _without_none(annotation: object) -> object:
    parts = [part for part in get_args(annotation) if part is not NoneType]
    return parts[0] if isinstance(annotation, UnionType) and len(parts) == 1 else annotation
