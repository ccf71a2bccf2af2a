"""Sources that read other people's files. The reader is chosen by content."""

from acquisition.files.opening import open_file
from acquisition.options import ReadOptions

__all__ = ["ReadOptions", "open_file"]
