"""What routes are given: the store, the broker, the caller's key and the page asked for."""

from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.security import HTTPBearer
from pydantic import Field

from elute_schemas import base
from elute_schemas.access import Key
from elute_schemas.fields import Count, Label
from elute_store.catalogue.paging import Paging
from elute_store.store import Store
from elute_workers.broker import Broker

NEEDS_A_KEY = Depends(HTTPBearer(auto_error=False))
"""The gate checks the key and its role. This only tells OpenAPI of it."""


class PageQuery(base.Request):
    """The paging part of a list's query string."""

    limit: int = Field(default=100, ge=1, le=1000)
    cursor: str | None = Field(default=None, max_length=2000)
    """The `next` of the page before."""

    def paging(self) -> Paging:
        return Paging(self.limit, self.cursor)


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


async def _broker(request: Request) -> Broker:
    broker: Broker = request.app.state.broker
    return broker


async def _caller(request: Request) -> Key:
    key: Key = request.state.key
    return key


TheStore = Annotated[Store, Depends(_store)]
TheBroker = Annotated[Broker, Depends(_broker)]
Caller = Annotated[Key, Depends(_caller)]
Version = Annotated[Count | None, Query(description="Another version than the current one")]
ApprovalId = Annotated[Label | None, Query(description="The id of an earlier approval than the one in force")]
