"""A whole recording through the engine: its results, their summary, and its alarms."""
