"""One module for each file format that has a layout of its own."""
