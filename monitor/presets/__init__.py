"""Studies as data: their definitions, and their figures while a series grows."""
