"""Step 3: principal components, IND and the target test (Gemperline, J. Chem. Inf. Comput. Sci. 1984, 24)."""
