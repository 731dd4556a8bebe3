"""Models by name or from a file."""

from functools import lru_cache
from pathlib import Path

from elute.retention.files import SHIPPED, SUFFIX, damaged, read_model_file
from elute.retention.model import RetentionModel
from elute.retention.papers import du, duvenbeck, pompe
from elute_schemas.errors import InputError

_PAPERS: dict[str, type[RetentionModel]] = {
    **dict.fromkeys(("edge-m", "edge-xi", "edge-s", "edge-r"), duvenbeck.EdgeModel),
    **dict.fromkeys(("vertex-m", "vertex-xi0", "vertex-xi", "vertex-s"), duvenbeck.VertexModel),
    "chi-reference": duvenbeck.ReferenceModel,
    "pompe-mlr": pompe.MlrModel,
    "pompe-stepwise": pompe.StepwiseModel,
    "pompe-bpe": pompe.BackPropagationModel,
    "pompe-cp": pompe.CounterPropagationModel,
    "du": du.DuModel,
}
MODEL_NAMES = ("default", *_PAPERS)
"""The shipped models, any of which `load_model` takes."""


def method_named(name: str) -> type[RetentionModel]:
    """The class behind a name, or an InputError."""
    if name == "default":
        from elute.retention.default.model import DefaultModel  # It alone needs SciPy, which is slow to import.

        return DefaultModel
    if name not in _PAPERS:
        raise InputError("unknown_model", f"There is no method {name[:200]!r}. Give one of {', '.join(MODEL_NAMES)}.")
    return _PAPERS[name]


def load_model(name_or_path: str | Path = "default") -> RetentionModel:
    """A shipped model by name, or a model file. Anything else, or a damaged file, raises an InputError."""
    if isinstance(name_or_path, str) and name_or_path in MODEL_NAMES:
        return _shipped(name_or_path)
    path = Path(name_or_path)
    try:
        status = path.stat() if path.is_file() else None
    except (OSError, ValueError):
        status = None
    if status is None and isinstance(name_or_path, str) and name_or_path.lower() in MODEL_NAMES:
        return _shipped(name_or_path.lower())
    if status is None:
        raise InputError(
            "unknown_model",
            f"There is no model {str(name_or_path)[:200]!r}. Give one of {', '.join(MODEL_NAMES)}, or a file made by "
            "`elute model train`.",
        )
    return _from_file(path.absolute(), (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=len(MODEL_NAMES))
def _shipped(name: str) -> RetentionModel:
    return method_named(name)(read_model_file(SHIPPED / f"{name}{SUFFIX}"))


@lru_cache(maxsize=4)
def _from_file(path: Path, version: tuple[int, int, int]) -> RetentionModel:
    """`version` is here so that a file written anew is read anew."""
    file = read_model_file(path)
    if file.kind not in MODEL_NAMES:
        raise damaged(path, f"its method {file.kind!r} is not in this release")
    try:
        model = method_named(file.kind)(file)
        model.verify()
    except ValueError as error:
        raise damaged(path, str(error)) from error
    return model
