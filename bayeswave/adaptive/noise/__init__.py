"""Stage 1: read the noise, tame outliers and fill gaps, to leave a complete Gaussian series."""
