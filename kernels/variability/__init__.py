"""The loops behind the bands, the spectrum and the entropies."""
