"""Analysts' judgements."""

from fastapi import APIRouter, Response

from elute_schemas.approvals import ApprovedResult
from elute_schemas.fields import Page
from elute_schemas.reviews import Approval, PeakReview, Review
from elute_services.api.context import ApprovalId, Caller, TheStore, Version
from elute_store.lab import approvals, reviews

router = APIRouter(prefix="/runs/{run_id}", tags=["reviews"])


@router.get("/reviews")
def list_reviews(run_id: str, store: TheStore, version: Version = None) -> Page[Review]:
    """Every judgement and approval of the run, oldest first."""
    return Page(items=reviews.list_reviews(store, run_id, version))


@router.post("/reviews", status_code=201)
def review_peak(run_id: str, review: PeakReview, store: TheStore, key: Caller) -> Review:
    """Judge a peak. The judgement follows it into later versions, and a confirmation enters the lab's library."""
    return reviews.review_peak(store, run_id, review, key.name)


@router.post("/approval", status_code=201)
def approve_result(run_id: str, approval: Approval, store: TheStore, key: Caller) -> Review:
    """Approve a version, which is kept as it now stands and stays current; or withdraw the approval."""
    return approvals.approve(store, run_id, approval, key.name)


@router.get("/approved", response_model=ApprovedResult)
def get_approved(run_id: str, store: TheStore, approval: ApprovalId = None) -> Response:
    """What was approved, exactly as it then stood: result, names, amounts, calibration versions and checksums."""
    return Response(approvals.load_approved(store, run_id, approval), media_type="application/json")
