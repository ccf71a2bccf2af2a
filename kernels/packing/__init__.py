"""A converter's samples as the bytes that a recording stores."""
