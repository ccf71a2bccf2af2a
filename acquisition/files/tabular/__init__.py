"""Delimited tables, whose layout has to be worked out from their content."""
