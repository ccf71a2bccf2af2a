"""What helps a person through a long recording: doubtful places, and beats grouped by shape."""
