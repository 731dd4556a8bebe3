"""What routes are given: the store, the broker, the caller's key and the page asked for."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.security import HTTPBearer
from pydantic import Field

from elute_schemas import base
from elute_schemas.access import Key, KeyRole
from elute_schemas.fields import Count
from elute_services.api.problems import RefusalError
from elute_store.catalogue.paging import Paging
from elute_store.store import Store
from elute_workers.broker import Broker

_DOCUMENTED_SCHEME = HTTPBearer(auto_error=False)  # The gate has checked the key; this tells OpenAPI of it.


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


def _key_with_role(*roles: KeyRole) -> Callable[..., Awaitable[Key]]:
    async def key(request: Request, _: Annotated[object, Depends(_DOCUMENTED_SCHEME)]) -> Key:
        found: Key = request.state.key
        if found.role not in roles:
            raise RefusalError(
                403, "wrong_role", f"This needs the role {' or '.join(roles)}; the key's is {found.role}."
            )
        return found

    return key


ANALYSTS_ONLY = Depends(_key_with_role("analyst", "admin"))
ADMINS_ONLY = Depends(_key_with_role("admin"))

TheStore = Annotated[Store, Depends(_store)]
TheBroker = Annotated[Broker, Depends(_broker)]
AnyKey = Annotated[Key, Depends(_key_with_role("instrument", "analyst", "admin"))]
Analyst = Annotated[Key, ANALYSTS_ONLY]
Admin = Annotated[Key, ADMINS_ONLY]
Version = Annotated[Count | None, Query(description="Another version than the current one")]
