"""`elute simulate`: write an HPLC run whose contents are known."""

import json
from pathlib import Path
from typing import Any

import click

_POSITIVE = click.FloatRange(min=0, max=1e6, min_open=True)
_NOT_NEGATIVE = click.FloatRange(min=0, max=1e6)


@click.command(context_settings={"show_default": True})
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The same seed gives the same run.")
@click.option("--peaks", type=click.IntRange(0, 1000), default=6, help="Every third overlaps another; 0 gives a blank.")
@click.option("--duration", "duration_min", type=_POSITIVE, default=5.0, help="Minutes.")
@click.option("--rate", "rate_hz", type=_POSITIVE, default=5.0, help="Scans a second.")
@click.option("--first-nm", type=_POSITIVE, default=210.0, help="The first wavelength.")
@click.option("--last-nm", type=_POSITIVE, default=400.0, help="The last wavelength.")
@click.option("--step-nm", type=_POSITIVE, default=2.0, help="The step between wavelengths.")
@click.option("--width", "width_s", type=_POSITIVE, default=2.5, help="Seconds at half height, before tailing.")
@click.option("--tailing", type=_NOT_NEGATIVE, default=0.6, help="The tail's time constant over the Gaussian's sigma.")
@click.option("--noise", "noise_mau", type=_NOT_NEGATIVE, default=0.05, help="Standard deviation, mAU.")
@click.option("--drift", "drift_mau", type=float, default=10.0, help="The gradient's background, mAU.")
@click.option("--stray-light", type=click.FloatRange(0, 1), default=0.0, help="The share that bypasses the cell.")
@click.option("--ceiling", "ceiling_mau", type=_POSITIVE, help="Where the detector clips, mAU.")
def simulate(out: Path, seed: int, peaks: int, **instrument: Any) -> None:
    """Write a simulated HPLC run to OUT (.npz), and its true components beside it (.truth.json)."""
    import numpy as np

    from elute.hplc import Instrument, simulate_run

    if out.suffix.lower() != ".npz":
        raise click.BadParameter(f"the run is written as NumPy arrays: name it {out.stem}.npz.", param_hint="OUT")
    simulation = simulate_run(seed, peaks=peaks, instrument=Instrument(**instrument))
    run, truth_file = simulation.run, out.with_suffix(".truth.json")
    components = [
        {"retention_time_min": peak.retention_time_min, "area": peak.area, "spectrum": spectrum.tolist()}
        for peak, spectrum in zip(simulation.peaks, simulation.spectra, strict=True)
    ]
    truth = {"format": 1, "seed": seed, "wavelengths_nm": run.wavelength_nm.tolist(), "components": components}
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with out.open("wb") as file:
            np.savez(file, time=run.time_min, wavelength=run.wavelength_nm, absorbance=run.absorbance_mau)
        truth_file.write_text(json.dumps(truth), encoding="utf-8")
    except OSError as error:
        raise click.FileError(str(error.filename or out), error.strerror) from error
    click.echo(f"Wrote {out} ({len(run.time_min)} scans, {len(components)} components) and {truth_file}")
