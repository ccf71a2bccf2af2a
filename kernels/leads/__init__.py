"""Several leads of one ECG, made into one series of beats."""
