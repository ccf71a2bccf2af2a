"""What reports and `plot()` both draw with. It takes plain arrays, and loads matplotlib late."""
