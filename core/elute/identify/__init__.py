"""Names to structures, and libraries made ready for ranking candidates."""

from elute.chemistry.compounds import Compound
from elute.chemistry.names.resolving import resolve_name
from elute.identify.preparation import prepare_library

__all__ = ["Compound", "prepare_library", "resolve_name"]
