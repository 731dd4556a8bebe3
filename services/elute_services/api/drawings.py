"""Structural formulas, as SVG."""

import re
from functools import lru_cache

from elute_schemas.errors import InputError
from elute_store.catalogue.compounds import parse_structure

MOST_CHARACTERS = 1000
"""Of a structure to draw: five for each atom allowed."""

_MOST_ATOMS = 200  # More cannot be made out in a small picture, and the layout's cost grows steeply.
_MOST_RINGS = 40  # Fused rings cost the layout most. Fullerene C60 has 31.
_BOND_PIXELS = 22  # Unless the structure must shrink to fit; without it, methanol would fill the picture.
# Elements are told apart by their symbols. These few colours only help, and suit every kind of colour vision.
_INK = {-1: (0.11, 0.15, 0.2), 7: (0.0, 0.45, 0.7), 8: (0.8, 0.33, 0.0)}


@lru_cache(maxsize=1000)
def draw_structure(structure: str, width: int, height: int) -> str:
    """The SVG of a SMILES or InChI, with `width` and `height` in pixels."""
    from rdkit import rdBase
    from rdkit.Chem.Draw import rdMolDraw2D

    molecule = parse_structure(structure)
    atoms = molecule.GetNumAtoms()
    if atoms > _MOST_ATOMS or molecule.GetNumBonds() - atoms + 1 > _MOST_RINGS:
        raise InputError("structure_too_large", f"A drawing may have {_MOST_ATOMS} atoms and {_MOST_RINGS} rings.")
    drawer = rdMolDraw2D.MolDraw2DSVG(width, height)
    options = drawer.drawOptions()
    options.clearBackground, options.fixedBondLength, options.bondLineWidth = False, _BOND_PIXELS, 2
    options.setAtomPalette(_INK)
    try:
        with rdBase.BlockLogs():
            rdMolDraw2D.PrepareAndDrawMolecule(drawer, molecule)
    except (RuntimeError, ValueError):
        raise InputError("bad_structure", f"{structure!r} cannot be drawn.") from None
    drawer.FinishDrawing()
    return re.sub(r"style='([^']*)'", _as_attributes, drawer.GetDrawingText())


def _as_attributes(style: re.Match[str]) -> str:
    """A strict content security policy forbids `style` attributes."""
    rules = (rule.partition(":") for rule in style[1].split(";") if rule.strip())
    return " ".join(f"{name.strip()}='{value.strip()}'" for name, _, value in rules)
