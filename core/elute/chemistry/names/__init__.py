"""From the many ways of naming a compound to its structure, offline. `resolving.resolve_name` is the way in."""
