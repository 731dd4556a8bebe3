"""Step 2: what an integrator sees. Apexes, peak widths, one baseline, and the windows to resolve."""
