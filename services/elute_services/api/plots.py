"""What the web page draws."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from elute_schemas.plots import (
    HeatMap,
    HeatMapRequest,
    Signal,
    SignalRequest,
    Spectrum,
    SpectrumRequest,
    Trace,
    TraceRequest,
)
from elute_services.api import decimation
from elute_services.api.context import TheStore
from elute_services.api.decompositions import load_decomposition
from elute_services.api.drawings import MOST_CHARACTERS, draw_structure

router = APIRouter(tags=["plots"])


class SvgResponse(Response):
    media_type = "image/svg+xml"


@router.get("/runs/{run_id}/trace")
def get_trace(run_id: str, wanted: Annotated[TraceRequest, Query()], store: TheStore) -> Trace:
    """An HPLC run's chromatogram at one wavelength, with its baseline, components and residual."""
    return decimation.trace(load_decomposition(store, run_id, wanted.version), wanted)


@router.get("/runs/{run_id}/signal")
def get_signal(run_id: str, wanted: Annotated[SignalRequest, Query()], store: TheStore) -> Signal:
    """One channel of a run of traces. Its peaks' limits and baselines are in the result."""
    from elute_services.api.signals import load_signal  # It imports the science, which takes a second.

    return load_signal(store, run_id, wanted)


@router.get("/runs/{run_id}/heat-map")
def get_heat_map(run_id: str, wanted: Annotated[HeatMapRequest, Query()], store: TheStore) -> HeatMap:
    """An HPLC run over time and wavelength. A window's residuals are the layer `residual` between its bounds."""
    return decimation.heat_map(load_decomposition(store, run_id, wanted.version), wanted)


@router.get("/runs/{run_id}/spectrum")
def get_spectrum(run_id: str, wanted: Annotated[SpectrumRequest, Query()], store: TheStore) -> Spectrum:
    """The spectrum that an HPLC run's detector saw at one time."""
    return decimation.spectrum(load_decomposition(store, run_id, wanted.version), wanted.time_min)


@router.get("/structure.svg", response_class=SvgResponse)
def get_structure_drawing(
    structure: Annotated[str, Query(min_length=1, max_length=MOST_CHARACTERS, description="SMILES or InChI")],
    width: Annotated[int, Query(ge=40, le=1000)] = 160,
    height: Annotated[int, Query(ge=40, le=1000)] = 110,
) -> SvgResponse:
    """A structural formula."""
    return SvgResponse(draw_structure(structure, width, height))
