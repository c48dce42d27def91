"""What every layer may use: errors, files, progress, compilation, root finding."""
