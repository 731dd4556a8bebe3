"""How each kind of result is laid out in tables and in its report, whose template is `templates/KIND.html`."""

from typing import Any

from elute_schemas.runs import Kind
from elute_services.exports.kinds import gc, hplc, trace
from elute_services.exports.kinds.declaration import ExportedKind

EXPORTED_KINDS: dict[Kind, ExportedKind[Any, Any]] = {"hplc": hplc.KIND, "gc": gc.KIND, "trace": trace.KIND}
