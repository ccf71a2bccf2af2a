"""The edge between us and the libraries that decode binary formats."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from acquisition.errors import UserError


@contextmanager
def decoding(file: object, part: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message, and mute its warnings."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except OSError as error:
        raise UserError(f"{error.filename or file}: {error.strerror or error}") from error
    # wfdb and edfio raise anything from IndexError to a bare Exception.
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise UserError(f"{file}: {part} is damaged ({cause}); copy or export it again") from error
