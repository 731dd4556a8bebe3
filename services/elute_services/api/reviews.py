"""Analysts' judgements."""

from fastapi import APIRouter

from elute_schemas.fields import Page
from elute_schemas.reviews import Approval, PeakReview, Review
from elute_services.api.context import ANALYSTS_ONLY, Analyst, TheStore, Version
from elute_store.lab import reviews

router = APIRouter(prefix="/runs/{run_id}", tags=["reviews"], dependencies=[ANALYSTS_ONLY])


@router.get("/reviews")
def list_reviews(run_id: str, store: TheStore, version: Version = None) -> Page[Review]:
    """Every judgement and approval of the run, oldest first."""
    return Page(items=reviews.list_reviews(store, run_id, version))


@router.post("/reviews", status_code=201)
def review_peak(run_id: str, review: PeakReview, store: TheStore, key: Analyst) -> Review:
    """Judge a peak. The judgement follows it into later versions, and a confirmation enters the lab's library."""
    return reviews.review_peak(store, run_id, review, key.name)


@router.post("/approval", status_code=201)
def approve_result(run_id: str, approval: Approval, store: TheStore, key: Analyst) -> Review:
    """Approve a version, which then stays current through any reprocessing; or withdraw the approval."""
    return reviews.approve(store, run_id, approval, key.name)
