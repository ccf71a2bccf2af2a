"""The encoding of text that a user saved."""

from acquisition.errors import UserError

# Numbers and passwords look like noise to the library, so it must not reject them for that.
_MOST_NOISE = 100.0


def find_encoding(content: bytes, file: object, *, is_table: bool = False) -> str:
    """Return the encoding of `content`: UTF-8, Windows-1252, or UTF-16 or 32 with its mark.

    A table may also be UTF-16 without a byte-order mark. Other text can be too short to tell that
    from its look, so there the library only checks which encodings are valid.
    """
    from charset_normalizer import from_bytes

    # In UTF-16, every digit and line break has a zero byte.
    is_wide = b"\0" in content.rstrip(b"\0")
    unmarked = ["utf_16_le", "utf_16_be"] if is_table and is_wide else []
    matches = from_bytes(
        content,
        cp_isolation=[
            "utf_8",
            "utf_16",
            "utf_32",
            "cp1252",
            *unmarked,
        ],
        steps=1,
        chunk_size=512 if is_table else 1,
        threshold=_MOST_NOISE,
        preemptive_behaviour=False,
    )
    # The library prefers common letters, but hardly any other text is valid UTF-8 by chance.
    is_utf_8 = any("utf_8" in match.could_be_from_charset for match in matches)
    if is_utf_8 and not is_wide:
        return "utf_8_sig"
    if (found := matches.best()) is None:
        raise UserError(f"{file} is binary data, or text in an unknown encoding; save it as UTF-8")
    return found.encoding.replace("utf_8", "utf_8_sig")
