"""The edge between us and the libraries that decode binary formats."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from gzip import BadGzipFile

from acquisition.errors import UserError

EXTRA = "formats"
"""The extra that brings the libraries for BIOPAC, FIT, Excel and MATLAB files."""


class FormatError(ValueError):
    """A fault that we found in a file, in words for its user. `decoding` adds the file's name."""


@contextmanager
def decoding(file: object, part: str, again: str = "copy or export it again") -> Iterator[None]:
    """Turn whatever a library raises into a message of ours, and mute its warnings.

    Only a failed checksum or archive proves damage. Otherwise the file may be a valid one that the
    library does not know, and the library's own words would mean nothing to a user.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except FormatError as error:
        raise UserError(f"{file}: in {part}, {error}; {again}") from error
    except (zipfile.BadZipFile, BadGzipFile, zlib.error) as error:
        raise UserError(f"{file}: {part} is damaged or cut short; {again}") from error
    except MemoryError as error:
        raise UserError(f"{file}: {part} asks for more memory than there is; {again}") from error
    # The libraries raise anything from IndexError to a bare Exception.
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise UserError(f"{error.filename or file}: {error.strerror}") from error
        raise UserError(f"{file}: {part} is not laid out in a way we know; {again}") from error
