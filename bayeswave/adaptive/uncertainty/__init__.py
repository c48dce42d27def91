"""Stage 3: the spread and shape of the posterior about its mean."""
