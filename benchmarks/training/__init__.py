"""Trains the network of `kernels/rhythm`: `python -m benchmarks.training` (extra: training)."""
