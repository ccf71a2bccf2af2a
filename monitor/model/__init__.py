"""The tables of signals, series and measures, and the plain data that the layers above share."""
