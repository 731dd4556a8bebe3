"""`elute predict`: retention indices of structures, with no server."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from elute_schemas.errors import EluteError, InputError
from elute_services.cli.failures import show_failure
from elute_services.cli.options import read_options_from, reading_options

if TYPE_CHECKING:
    from elute.retention import Measurement
    from elute_schemas.predictions import Prediction
    from elute_schemas.reading import ReadOptions

_FILE = click.Path(path_type=Path)
_AT_ONCE = 250
"""Progress is shown, and JSON printed, after each batch of this many."""

# An input as it was given, then what to look up: the structure that its table row states, or else its identifiers.
_Input = tuple[str, tuple[str, ...]]


@click.command()
@click.argument("structures", nargs=-1, metavar="STRUCTURE...")
@click.option("--file", "files", type=_FILE, multiple=True, help="One structure or name a line, or a table.")
@click.option("--phase", help="The stationary phase.  [default: DB-5, or the model's own]")
@click.option("--model", default="default", show_default=True, help="A name from `elute model list`, or a model file.")
@click.option("--library", type=_FILE, multiple=True, help="Your own measured indices, which correct the predictions.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line, one for each input.")
@reading_options()
def predict(structures: tuple[str, ...], files: tuple[Path, ...], as_json: bool, **given: Any) -> None:
    """Predict retention indices. A STRUCTURE is a SMILES, an InChI, a name or a CAS number."""
    if not structures and not files:
        raise click.UsageError("Give a STRUCTURE, or a list with --file.")
    options = read_options_from(given)
    inputs: list[_Input | tuple[str, EluteError]] = [(text, (text,)) for text in structures]
    for path in files:
        inputs += _read_inputs(path, options)
    answers = _answers(inputs, options, given["phase"], given["model"], given["library"], as_json)
    failed, rows = False, []
    for source, answer in answers:
        if isinstance(answer, EluteError):
            failed = True
            show_failure(source, answer, as_json)
        elif as_json:
            click.echo(json.dumps(answer.model_dump(mode="json") | {"source": source}))
        else:
            rows.append((source, answer))
    _show(rows)
    sys.exit(1 if failed else 0)


def _read_inputs(path: Path, options: "ReadOptions") -> Sequence[_Input | tuple[str, EluteError]]:
    from elute.formats import read_candidates

    try:
        hits = read_candidates(path, options, name=str(path))
    except EluteError as error:
        return [(str(path), error)]
    lookups = [(hit.smiles,) if hit.smiles else tuple(filter(None, (hit.name, hit.cas))) for hit in hits]
    return [(hit.name or texts[0], texts) for hit, texts in zip(hits, lookups, strict=True)]


def _answers(
    inputs: Sequence[_Input | tuple[str, EluteError]],
    options: "ReadOptions",
    phase: str | None,
    model_name: str,
    libraries: Sequence[Path],
    as_json: bool,
) -> Iterator[tuple[str, "Prediction | EluteError"]]:
    from elute import retention
    from elute_services.predicting import predict_inputs

    try:
        model = retention.load_model(model_name)
        chosen = model.choose_phase(phase)
        measured = [each for path in libraries for each in _measurements(path, options, chosen.name)]
    except EluteError as error:
        if not as_json:
            raise
        yield from ((source, error) for source, _ in inputs)  # A program still gets its one line for each input.
        return
    for start in range(0, len(inputs), _AT_ONCE):
        batch = inputs[start : start + _AT_ONCE]
        answers = predict_inputs([texts for _, texts in batch], phase, model, measured)
        yield from zip((source for source, _ in batch), answers, strict=True)
        if len(inputs) > _AT_ONCE:
            done = start + len(batch)
            is_live = sys.stderr.isatty() and done < len(inputs)
            click.echo(f"{done:,}/{len(inputs):,} structures" + "\r" * is_live, err=True, nl=not is_live)


def _measurements(path: Path, options: "ReadOptions", phase: str) -> list["Measurement"]:
    from elute import cache
    from elute.identify.libraries import family_of, measurements, name_some, phase_of
    from elute_services.local_libraries import ready_library

    cache.use_cache()
    library = ready_library(path, options.for_lists())
    indexed = [entry for entry in library.entries if entry.retention_index is not None]
    if not any(entry.smiles for entry in indexed):
        raise InputError("no_indices", f"{path} has no entry with both a retention index and a known structure.")
    measured = measurements([library], phase)
    notes = [*(f"{path}: skipped {row}" for row in library.skipped), *library.warnings]
    if unknown := [entry.name for entry in indexed if not entry.smiles]:
        notes.append(
            f"{path}: left out {len(unknown)} entries of unknown structure; add their SMILES: {name_some(unknown)}."
        )
    phases = {phase_of(entry, library, phase) for entry in indexed if entry.smiles and not entry.doubted}
    if not library.phase and phase in phases and not all(entry.phase for entry in indexed):
        notes.append(f"{path}: indices with no stated phase are taken to be on {phase}.")
    if others := sorted(name for name in phases if family_of(name) not in {family_of(each.phase) for each in measured}):
        notes.append(f"{path}: indices on {', '.join(others)} say nothing of {phase}, and were not used.")
    for note in notes:
        click.echo(f"Note: {note}", err=True)
    return list(measured)


def _measured(answer: "Prediction") -> str:
    if answer.measured_index is None:
        return ""
    spread = "" if answer.measured_spread is None else f" ± {answer.measured_spread:.0f}"
    papers = f"{answer.measured_papers} paper{'s' * (answer.measured_papers != 1)}"
    return f"{answer.measured_index:.0f}{spread} ({answer.measured_name}, {papers})"


def _show(rows: Sequence[tuple[str, "Prediction"]]) -> None:
    from elute_services.cli.display import show_table

    if rows:
        cells = [
            (
                f"{each.retention_index:.1f}",
                f"{each.sd:.1f}",
                _measured(each),
                source,
                "" if source == each.smiles else each.smiles,
                each.phase,
                each.model,
                ("yes" if each.in_domain else "no") + "".join(f"; {warning}" for warning in each.warnings),
            )
            for source, each in rows
        ]
        headers = ("Index", "SD", "Measured", "Compound", "Structure", "Phase", "Model", "In domain")
        kept = [column for column in range(len(headers)) if any(row[column] for row in cells)]
        show_table([headers[column] for column in kept], [[row[column] for column in kept] for row in cells], 2)
