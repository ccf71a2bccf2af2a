"""`ReadOptions` under the import path of release 0.1.0."""

from acquisition.options import ReadOptions as ReadOptions
