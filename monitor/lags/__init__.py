"""Lag curves of a whole series, of a moving window, and of a window at regular steps."""

LARGEST_LAG = 200
