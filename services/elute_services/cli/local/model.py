"""`elute model`: list, train, evaluate, rebuild and check the retention models."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from elute_schemas.errors import InputError
from elute_services.cli.options import Command, read_options_from, reading_options

if TYPE_CHECKING:
    from elute.retention import Measurement
    from elute_schemas.reading import ReadOptions

_NOTES_SHOWN = 10  # So that they do not push the figures off the screen.
_WORST_SHOWN = 5  # The largest errors, which are often mistakes in the table.
_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")


@click.group()
def model() -> None:
    """List, train and evaluate retention-index models."""


def _table_options(command: Command) -> Command:
    for decorate in (
        reading_options(),
        click.option("--method", default="default", show_default=True, help="A name from `elute model list`."),
        click.option("--phase", help="The phase of rows that state none. Rows on other phases are left out."),
        click.argument("table", type=click.Path(path_type=Path)),
    ):
        command = decorate(command)
    return command


@model.command("list")
@_json_option
def list_models(as_json: bool) -> None:
    """The shipped models."""
    from elute.retention import MODEL_NAMES, load_model
    from elute_services.cli.display import show_table

    models = [load_model(name) for name in MODEL_NAMES]
    if as_json:
        for each in models:
            fields = {key: getattr(each, key) for key in ("name", "identifier", "description")}
            click.echo(json.dumps(fields | {"phases": [phase.name for phase in each.phases]}))
    else:
        rows = [(each.name, ", ".join(phase.name for phase in each.phases), each.description) for each in models]
        show_table(("Name", "Phases", "Description"), rows)


@model.command()
@_table_options
@click.option("--out", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The model file to write.")
@click.option("--name", default="lab", show_default=True, help="What predictions will call the model.")
def train(table: Path, phase: str | None, method: str, out: Path, name: str, **given: Any) -> None:
    """Fit a model to a TABLE of names or structures and their measured indices, on any phase."""
    from elute.retention import train_model

    if not out.absolute().parent.is_dir() or out.resolve() == table.resolve():
        raise InputError("unwritable", f"{out}: give --out a new file, in a folder that exists.")
    training = train_model(_training_table(table, read_options_from(given), phase), method, name=name)
    _note([f"Skipped: {reason}" for reason in training.skipped])
    training.model.save(out)
    phases = ", ".join(each.name for each in training.model.phases)
    click.echo(f"Fitted {training.model.identifier} to {training.rows:,} indices on {phases}.")
    click.echo(f"Use it with `elute predict --model {out}`; `elute model evaluate` gives its error.")


@model.command()
@_table_options
@click.option("--folds", type=click.IntRange(2), default=10, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Of the division into folds.")
@_json_option
def evaluate(table: Path, phase: str | None, method: str, folds: int, seed: int, as_json: bool, **given: Any) -> None:
    """Cross-validate what `train` would fit to TABLE, in folds grouped by structure."""
    from elute.retention import evaluate_model
    from elute_services.cli.display import show_table

    measurements = _training_table(table, read_options_from(given), phase)
    _note([f"Cross-validating {method} on {len(measurements):,} indices, in {folds} folds."])
    result = evaluate_model(measurements, method, folds=folds, seed=seed)
    _note([f"Skipped: {reason}" for reason in result.skipped])
    if as_json:
        click.echo(json.dumps(result.model_dump(mode="json")))
        return
    errors = (result.mean_absolute_error, result.median_absolute_error, result.rms_error)
    summary = (str(result.rows), *(f"{error:.1f}" for error in errors), f"{result.coverage_90:.0%}")
    show_table(("Indices", "Mean absolute error", "Median", "RMS", "Within 90 % interval"), [summary], 5)
    click.echo("\nThe largest errors, which may be mistakes in the table:")
    worst = sorted(result.predictions, key=lambda each: -abs(each.predicted - each.measured))[:_WORST_SHOWN]
    rows = [(f"{each.measured:.1f}", f"{each.predicted:.1f}", f"{each.sd:.1f}", each.smiles) for each in worst]
    show_table(("Measured", "Predicted", "SD", "Structure"), rows, 3)


@model.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--reference",
    type=click.Path(file_okay=False, path_type=Path),
    default=lambda: os.environ.get("ELUTE_REFERENCE_DATA", "../shared"),
    help="The reference data, which the default model needs.  [default: ELUTE_REFERENCE_DATA, else ../shared]",
)
@click.option(
    "--out", type=click.Path(exists=True, file_okay=False, path_type=Path), help="[default: the package's own folder]"
)
@click.option("--keep-networks", is_flag=True, help="Reuse the volatility networks, which take most of the time.")
def rebuild(names: tuple[str, ...], reference: Path, out: Path | None, keep_networks: bool) -> None:
    """Fit the shipped models again from their sources: those named, or all.

    With `default` comes the library of volatiles, which is derived from the same papers.
    """
    from elute.literature.rebuilding import rebuild_models
    from elute.retention import MODEL_NAMES
    from elute.retention.files import SHIPPED

    rebuild_models(
        names or MODEL_NAMES,
        out,
        reference,
        keep_networks=keep_networks,
        report=lambda step: _note([step]),
    )
    click.echo(f"Wrote {len(names or MODEL_NAMES)} models to {out or SHIPPED}.")


@model.command()
@click.argument("papers", nargs=-1, type=click.Choice(["duvenbeck", "pompe", "du", "gemperline"]))
@click.option("--markdown", is_flag=True, help="Print the tables as docs/methods/papers.md holds them.")
@_json_option
def reproduce(papers: tuple[str, ...], markdown: bool, as_json: bool) -> None:
    """Print the papers' published figures beside those computed now. All five take about a minute."""
    from dataclasses import asdict

    from elute.papers.reproduction import PAPERS
    from elute_services.cli.display import show_table

    headers = ("Quantity", "Published", "Reproduced")
    for paper in papers or PAPERS:
        title, compute = PAPERS[paper]
        figures = list(compute())
        rows = [(each.quantity, each.published, each.reproduced_text) for each in figures]
        if as_json:
            click.echo("\n".join(json.dumps({"paper": paper} | asdict(each)) for each in figures))
        elif markdown:
            click.echo(f"### {title}\n")
            click.echo("".join(f"| {' | '.join(row)} |\n" for row in (headers, ("---",) * 3, *rows)))
        else:
            show_table((title, *headers[1:]), rows)
            click.echo()


def read_measurements(path: Path, options: "ReadOptions", phase: str | None) -> tuple[list["Measurement"], list[str]]:
    """A table's measured indices, and notes on what was assumed or left out. `phase` is for rows that state none."""
    from elute.formats import read_library
    from elute.identify.libraries import name_some
    from elute.identify.preparation import resolve_library
    from elute.retention import Measurement

    library = resolve_library(read_library(path, options, name=str(path)))
    measured = [entry for entry in library.entries if entry.retention_index is not None]
    notes = [*(f"{path}: skipped {row}" for row in library.skipped), *library.warnings]
    if unknown := [entry.name for entry in measured if not entry.smiles]:
        notes.append(
            f"{path}: left out {len(unknown)} entries of unknown structure; add their SMILES: {name_some(unknown)}."
        )
    if not library.phase and not all(entry.phase for entry in measured):
        if phase is None:
            raise InputError("missing_phase", f"{path} does not say which phase its indices are on. Pass --phase.")
        notes.append(f"{path}: indices with no stated phase are taken to be on {phase}.")
    measurements = [
        Measurement(entry.smiles, entry.retention_index, entry.phase or library.phase or phase or "")
        for entry in measured
        if entry.smiles and entry.retention_index
    ]
    if not measurements:
        raise InputError("no_indices", f"{path} has no entry with both a retention index and a known structure.")
    return measurements, notes


def _training_table(path: Path, options: "ReadOptions", phase: str | None) -> list["Measurement"]:
    from elute.identify.libraries import family_of

    measurements, notes = read_measurements(path, options, phase)
    if phase is not None:
        kept = [each for each in measurements if family_of(each.phase) == family_of(phase)]
        if len(kept) < len(measurements):
            notes.append(f"{path}: left out {len(measurements) - len(kept)} indices on phases unlike {phase}.")
        measurements = kept
    _note(notes)
    return measurements


def _note(notes: list[str]) -> None:
    more = [f"... and {len(notes) - _NOTES_SHOWN} more."] * (len(notes) > _NOTES_SHOWN)
    for note in notes[:_NOTES_SHOWN] + more:
        click.echo(note, err=True)
