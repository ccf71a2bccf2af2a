"""The loops behind the spectrum and the entropies."""
