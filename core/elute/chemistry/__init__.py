"""Structures, CAS numbers and names: one parser of each, for every part of elute. RDKit loads only where needed."""
