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

    unmarked = ["utf_16_le", "utf_16_be"] if is_table else []
    found = from_bytes(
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
    ).best()
    if found is None:
        raise UserError(f"{file} is binary data, or text in an unknown encoding; save it as UTF-8")
    return found.encoding.replace("utf_8", "utf_8_sig")
