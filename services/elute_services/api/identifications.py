"""The search across runs."""

from typing import Annotated

from fastapi import APIRouter, Query

from elute_schemas.fields import Page
from elute_schemas.identifications import Identification, IdentificationFilter
from elute_services.api.context import PageQuery, TheStore
from elute_store.catalogue import identifications

router = APIRouter(tags=["identifications"])


class IdentificationQuery(IdentificationFilter, PageQuery):
    """The query string of the search."""


@router.get("/identifications")
def search_identifications(query: Annotated[IdentificationQuery, Query()], store: TheStore) -> Page[Identification]:
    """Candidates in current results. Newest first, within each compound; a search by a range runs down that range."""
    with store.catalogue.read() as tx:
        return identifications.search(tx, query, query.paging())
