"""Step 5: the figures, flags, notes and names that a chemist reads."""
