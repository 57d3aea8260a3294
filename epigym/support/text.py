"""Reading bytes and text as people really save them."""

import codecs
import gzip
import unicodedata
import zlib
from pathlib import Path

from epigym.errors import InputError
from epigym.support import limits
from epigym.support.code_pages import guess_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip."""
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: not a regular file")
        limits.check(path.stat().st_size, limit, "bytes", str(path))
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                content = packed.read(limit + 1)
            limits.check(len(content), limit, "unpacked bytes", str(path))
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None
    return content


def decode(content: bytes, place: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text in composed form, and the code page if one had to be guessed.

    `encoding` is for files that are not Unicode; a mark or valid UTF-8 wins over it.
    """
    guess = None
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _utf16(content)
    try:
        try:
            text = content.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if marked:
                raise
            guess = None if encoding else guess_code_page(content, place)
            text = content.decode(encoding or guess or "")
    except UnicodeError as error:
        raise InputError(f"{place}: damaged text, or another encoding: {error}") from None
    except LookupError:
        raise InputError(f"{place}: unknown encoding {encoding!r}") from None
    if "\0" in text:
        raise InputError(f"{place}: this is a binary file of a kind that epigym does not read")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text), guess


def _utf16(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of its separators and digits."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) * 20 < min(len(content), 4096) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def counted(count: int, noun: str) -> str:
    """Word a count, as in `1 day`, `2 days` or `2 classes`."""
    plural = "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"
