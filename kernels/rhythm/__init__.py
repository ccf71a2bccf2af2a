"""A second look at one lead of ECG wherever its beats are not the usual ones."""
