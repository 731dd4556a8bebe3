"""Keyset paging: a page costs the same however large the table is, and however deep the page."""

import base64
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from elute_schemas.errors import InputError
from elute_schemas.fields import Item, Page, as_utc
from elute_store.catalogue.connection import Row, Transaction

Column = sa.Column[Any]
Test = Callable[[sa.ColumnElement[Any]], sa.ColumnElement[bool]]


@dataclass(frozen=True)
class Paging:
    """Which page."""

    limit: int = 100
    cursor: str | None = None


@dataclass(frozen=True)
class Condition:
    """A test of one column. `exact` means that it admits a single value."""

    column: Column
    test: Test
    exact: bool = False
    indexed: bool = True
    then: Column | None = None
    """The second column of its index, where it has one before `seq`."""


def equal(column: Column, value: object, *, indexed: bool = True) -> list[Condition]:
    """A condition for `fetch_page`, or none if `value` is None."""
    return [] if value is None else [Condition(column, lambda c: c == value, exact=True, indexed=indexed)]


def between(column: Column, low: object, high: object, *, open_end: bool = False) -> list[Condition]:
    """A condition for each bound that is not None. With `open_end`, `high` itself is excluded."""
    tests: list[Test] = []
    if low is not None:
        tests.append(lambda c: c >= low)
    if high is not None:
        tests.append(lambda c: c < high if open_end else c <= high)
    return [Condition(column, test) for test in tests]


def where(conditions: Sequence[Condition]) -> list[sa.ColumnElement[bool]]:
    """The conditions as SQL, for a query that is not paged."""
    return [condition.test(condition.column) for condition in conditions]


def fetch_page(
    tx: Transaction,
    query: sa.Select[Any],
    seq: Column,
    conditions: Sequence[Condition],
    paging: Paging,
    build: Callable[[Row], Item],
) -> Page[Item]:
    """One page, newest first; or highest first, where the leading condition is a range.

    The first indexed condition leads, so give them with the most selective first. Rows come in the order of its index,
    which is why no page needs a sort.
    """
    leader = next((condition for condition in conditions if condition.indexed), None)
    index = [] if leader is None else [column for column in (leader.column, leader.then) if column is not None]
    for condition in conditions:
        leads = any(condition.column is column for column in index)
        query = query.where(condition.test(condition.column if leads else _unindexed(tx, condition.column)))
    order = [*(index[1:] if leader and leader.exact else index), seq]
    labels = [column.label(f"order_{i}") for i, column in enumerate(order)]
    query = query.add_columns(*labels).order_by(*(column.desc() for column in order))
    rows: list[Row] = []
    for rest in _after(order, paging.cursor):
        if len(rows) <= paging.limit:
            rows += tx.all(query.where(rest).limit(paging.limit + 1 - len(rows)))
    shown = rows[: paging.limit]
    cursor = _encode(shown[-1][-len(order) :]) if len(rows) > paging.limit else None
    return Page(items=[build(row) for row in shown], next=cursor)


def _after(order: list[Column], cursor: str | None) -> list[sa.ColumnElement[bool]]:
    """What lies beyond the cursor, as plain index ranges to be read in turn."""
    if cursor is None:
        return [sa.true()]
    values = _decode(cursor, order)
    return [
        sa.and_(*(order[i] == values[i] for i in range(last)), order[last] < values[last])
        for last in reversed(range(len(order)))
    ]


def _unindexed(tx: Transaction, column: Column) -> sa.ColumnElement[Any]:
    """SQLite keeps no statistics here, and would take another index and sort. A unary plus hides the column's."""
    if tx.connection.dialect.name != "sqlite":
        return column
    return sa.UnaryExpression(column, operator=sa.sql.operators.custom_op("+"), type_=column.type)


def _encode(values: Sequence[object]) -> str:
    return base64.urlsafe_b64encode(json.dumps(list(values), default=datetime.isoformat).encode()).decode()


def _decode(cursor: str, order: list[Column]) -> list[object]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor))
        return [_as_type_of(column, value) for column, value in zip(order, values, strict=True)]
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError("bad_cursor", "The cursor is not the `next` of a page with these filters.") from None


def _as_type_of(column: Column, value: Any) -> object:
    kind = getattr(column.type, "impl_instance", column.type).python_type
    if kind is datetime:
        return as_utc(datetime.fromisoformat(value))
    if type(value) is not kind or (kind is not str and not (math.isfinite(value) and abs(value) < 2**63)):
        raise ValueError(value)
    return value
