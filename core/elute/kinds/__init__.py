"""How the core treats each kind of run. A kind's science is imported only when a run needs it, since that is slow."""

from typing import Any

from elute.kinds import gc, hplc, trace
from elute.kinds.declaration import Inputs, Mark, RunKind
from elute_schemas.runs import Kind

__all__ = ["KINDS", "Inputs", "Mark", "RunKind"]

KINDS: dict[Kind, RunKind[Any, Any]] = {"hplc": hplc.KIND, "gc": gc.KIND, "trace": trace.KIND}
