"""Step 1: the run made ready. Its ranges, blank and spikes, its noise, and the detector's limits."""
