"""The work to be done on runs: job state, what each job draws on, and reprocessing."""
