"""From a text file's bytes to its text."""

import codecs
import re

from oncotrend.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_WESTERN = ("cp1252", "mac_roman", "cp850")
_LOWER = "àáâäåæçèéêëíîïñóôöøùúûüß"
# Where a character outside ASCII makes sense in a Western European table
_SENSIBLE = re.compile(
    rf"(?<=[A-Za-z])[{_LOWER}]|(?<![\w])[{_LOWER}](?![A-Z])|(?<![a-z])[ÁÀÂÅÄÇÉÈÊÍÎÑÓÔÖØÚÜ]"
    r"|(?<![a-z])[–—“‘«…]|[’”»°\xa0]"
)


def _legacy(raw: bytes) -> str | None:
    """Return the Western code page that fits the text. Others are too alike to be guessed."""
    lines = [line for line in raw[:5_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)[:50_000]
    scores = {name: len(_SENSIBLE.findall(sample.decode(name, "replace"))) for name in _WESTERN}
    best = max(_WESTERN, key=scores.__getitem__)
    western = scores[best] >= 0.7 * sum(byte > 127 for byte in sample)
    return best if western and not re.search(rb"[\x80-\xff]{4}", sample) else None


def _suggestion(raw: bytes) -> str:
    import charset_normalizer

    guess = charset_normalizer.from_bytes(raw[:200_000]).best()
    return f" (perhaps {guess.encoding})" if guess else ""


def _not_a_table(source: str) -> InputError:
    return InputError(
        f"{source}: not a text file, nor a format that can be read. Save the table as CSV, Excel, "
        "Parquet, Stata, SPSS, SAS or R data."
    )


def _is_binary(head: bytes) -> bool:
    return head.startswith(b"%PDF") or len(_NOT_TEXT.findall(head.rstrip(b"\0"))) > len(head) / 100


def _is_utf8(raw: bytes) -> bool:
    decoder, step = codecs.getincrementaldecoder("utf-8")(), 1 << 24
    try:
        for start in range(0, len(raw), step):
            decoder.decode(raw[start : start + step], final=start + step >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def as_utf8(raw: bytes, encoding: str | None, source: str) -> tuple[bytes, list[str]]:
    """As `decode`, in bytes. A large file that is UTF-8 already is not copied."""
    if not encoding and b"\0" not in raw and not _is_binary(raw[:2000]) and _is_utf8(raw):
        return raw.rstrip(b"\x1a").replace(codecs.BOM_UTF8, b""), []
    text, notes = decode(raw, encoding, source)
    return text.encode(errors="replace"), notes


def decode(raw: bytes, encoding: str | None, source: str) -> tuple[str, list[str]]:
    """Return the text, and a note if its encoding had to be inferred."""
    notes = []
    head = raw[:2000]
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if not encoding and abs(even - odd) > len(head) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    wide = encoding and codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))
    if not wide and _is_binary(head):
        raise _not_a_table(source)
    if not encoding:
        encoding = "utf-8"
        if not _is_utf8(raw):
            encoding = _legacy(raw) or "utf-8"
            notes.append(
                f"{source} is not UTF-8, and was read as {encoding}. If names look wrong, set "
                "--encoding."
            )
    try:
        text = raw.decode(encoding).rstrip("\x1a\0").replace("\ufeff", "")
    except UnicodeDecodeError as error:
        if not wide and b"\0" in raw:
            raise _not_a_table(source) from None
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, row {row}: not {encoding} text. Name its --encoding{_suggestion(raw)}."
        ) from None
    if "\0" in text:
        raise _not_a_table(source)
    return text, notes
