"""Step 4: each window resolved into peaks, with their spectra and uncertainties."""
