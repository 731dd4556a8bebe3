"""The five founding papers reproduced: their published figures beside the same figures computed now."""
