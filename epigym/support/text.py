"""Reading bytes and text as people really save them."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from epigym.errors import InputError
from epigym.support import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949")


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
    """The text in composed form, and the code page if one had to be guessed.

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
            guess = None if encoding else _code_page(content, place)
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


def _code_page(content: bytes, place: str) -> str:
    from charset_normalizer import from_bytes

    start = re.search(b"[\x80-\xff]", content)
    window = content[max(start.start() - 1000, 0) if start else 0 :][: 2**20]
    sample = b"\n".join([line for line in window.splitlines() if not line.isascii()][:500])
    as_unicode = sample.decode(errors="replace")
    if sum(letter > "\x7f" for letter in as_unicode) >= 2 * as_unicode.count("\ufffd"):
        raise InputError(f"{place}: it is mostly UTF-8, but has bytes that are not; save it again as UTF-8")
    high = len(re.findall(b"[\x80-\xff]", sample))
    # Latin scripts scatter their accents; in others, whole words are above 127.
    latin = 2 * sum(map(len, re.findall(b"[\x80-\xff]{3,}", sample))) < high
    as_japanese = sample.decode("cp932", "replace")
    if re.search("[\u3041-\u30ff]{2}", as_japanese) and "\ufffd" not in as_japanese:
        return "cp932"  # short text with kana is otherwise taken for Korean
    if latin and not re.search(b"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"  # far the most common, and too like its neighbours to tell apart
    best = from_bytes(sample, cp_isolation=["cp1250"] * latin + [*_OTHER_SCRIPTS], threshold=0.5).best()
    if best is None:
        raise InputError(f"{place}: cannot tell the text's encoding; save it as UTF-8, or pass --encoding")
    return best.encoding
