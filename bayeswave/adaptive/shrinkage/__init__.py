"""Stage 2: the posterior mean of a complete series under known Gaussian noise."""
