"""The host's clock, and where each channel stands on a source's time line."""
