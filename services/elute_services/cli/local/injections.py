"""Process files for the commands that work on amounts, with the options of `elute process`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from elute_schemas.errors import EluteError, InputError
from elute_services.cli.local.process import process, recipe_from

if TYPE_CHECKING:
    from elute.amounts import Injection
    from elute_services.batch import Answer


def processing_options(command: click.Command) -> click.Command:
    """Give a command those options of `elute process` that say how a file is read and processed."""
    command.params += [option for option in process.params if option.name not in ("files", "as_json", "out")]
    return command


def process_as_injections(files: Sequence[str], given: Mapping[str, Any]) -> Iterator["Injection | EluteError"]:
    """Each file's injection or error, in order. A fault in the options' own files is raised at once."""
    from elute_services.batch import process_files

    return _named(files, process_files(files, recipe_from(given), given["jobs"]))


def check_target(target: Path | None, inputs: Sequence[Path | str | None], given: Mapping[str, Any]) -> None:
    """Refuse to write over one of the command's own inputs."""
    others = [*given["library"], *(given[name] for name in ("method", "blank", "ladder", "candidates"))]
    if target and any(path and Path(path).resolve() == target.resolve() for path in (*inputs, *others)):
        raise InputError("would_overwrite", f"{target} is one of the inputs. Choose another name for the output.")


def _named(files: Sequence[str], answers: Iterator["Answer"]) -> Iterator["Injection | EluteError"]:
    from elute.amounts import Injection
    from elute_services.cli.display import progress
    from elute_services.exports.files import sample_of

    names = Counter(map(sample_of, files))
    with progress(len(files)) as advance:
        for source, answer in zip(files, answers, strict=True):
            name = sample_of(source) if names[sample_of(source)] == 1 else source
            with advance():
                yield answer if isinstance(answer, EluteError) else Injection(answer, sample=name)
