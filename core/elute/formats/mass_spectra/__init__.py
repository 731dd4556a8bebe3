"""Mass spectra in text: MSP, MassBank records, MGF, AMDIS components, and the spectrum columns of peak tables."""
