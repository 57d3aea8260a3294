"""Guessing the code page of text that is not Unicode.

A roster has a few short names, too little for charset-normalizer, whose answer then changes from version
to version. So we first ask in which script the bytes are the likeliest words, and leave the rest to it.
"""

import math
import re

from epigym.errors import InputError

# Each alphabet, roughly from its commonest letter in names to its rarest.
_ALPHABETS = {
    "cp1251": "аоиенвлрсктмдяпугйьбчзшхюыцжфэщёъіїєґўј",
    "cp1253": "αοιςνετηρκπλμυάσίόδγέήωύχθβφώζξψϊΐ",
    "cp1255": "יוהלארמבנתשדןכעחקפםסגזטצךףץ",
    "cp1256": "اليمنرودبعةهحستفكقأجشطصخزىإغضذثظئءآؤیکپچگژ",
}
# The first bytes of the characters in everyday use, and about how many those are.
_DOUBLE_BYTE = {
    "cp949": (range(0xB0, 0xC9), 600),
    "gbk": (range(0xB0, 0xD8), 1500),
    "cp932": (range(0x88, 0x99), 1500),
}
_UNLIKELY = math.log(1e-4)  # of a byte that has no place in the script
_PLAUSIBLE = -5.5  # mean log chance of a byte


def guess_code_page(content: bytes, place: str) -> str:
    start = re.search(b"[\x80-\xff]", content)
    window = content[max(start.start() - 1000, 0) if start else 0 :][: 2**20]
    sample = b"\n".join([line for line in window.splitlines() if not line.isascii()][:500])[:50_000]
    as_unicode = sample.decode(errors="replace")
    if sum(letter > "\x7f" for letter in as_unicode) >= 2 * as_unicode.count("\ufffd"):
        raise InputError(f"{place}: it is mostly UTF-8, but has bytes that are not; save it again as UTF-8")
    high = len(re.findall(b"[\x80-\xff]", sample))
    # Latin scripts scatter their accents; in others, whole words are above 127.
    latin = 2 * sum(map(len, re.findall(b"[\x80-\xff]{3,}", sample))) < high
    as_japanese = sample.decode("cp932", "replace")
    if re.search("[\u3041-\u30ff]{2}", as_japanese) and "\ufffd" not in as_japanese:
        return "cp932"
    if latin and not re.search(b"[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"  # far the most common, and too like its neighbours to tell apart
    scores = {page: _log_chance(sample, page) / high for page in (*_ALPHABETS, *_DOUBLE_BYTE)}
    likeliest = max(scores, key=scores.__getitem__)
    if scores[likeliest] > _PLAUSIBLE and not latin:
        return likeliest

    from charset_normalizer import from_bytes

    candidates = ["cp1250", *scores] if latin else list(scores)
    best = from_bytes(sample, cp_isolation=candidates, threshold=0.5).best()
    if best is None:
        raise InputError(f"{place}: cannot tell the text's encoding; save it as UTF-8, or pass --encoding")
    return best.encoding


def _log_chance(sample: bytes, page: str) -> float:
    total = 0.0
    for word in re.findall(r"[^\x00-\x7f]+", sample.decode(page, "replace")):
        if page in _ALPHABETS:
            total += _alphabetic_word(word, _ALPHABETS[page])
        else:
            total += sum(_double_byte_character(character, page) for character in word)
    return total


def _alphabetic_word(word: str, alphabet: str) -> float:
    """The k-th commonest letter has a chance in proportion to 0.89 ** k. Case changes within a word are rare."""
    total = 0.0
    for letter in word.lower():
        total += math.log(0.11 * 0.89 ** alphabet.index(letter)) if letter in alphabet else _UNLIKELY
    has_case = alphabet != alphabet.upper()
    if has_case and not word.istitle():
        total += math.log(0.1) if word.islower() or word.isupper() else 2 * _UNLIKELY
    if re.search("[ςןםךףץ].", word):  # letters that only end a word
        total += _UNLIKELY
    return total


def _double_byte_character(character: str, page: str) -> float:
    first_bytes, count = _DOUBLE_BYTE[page]
    encoded = character.encode(page, "replace")
    is_common = len(encoded) == 2 and encoded[0] in first_bytes and (encoded[1] > 0xA0 or page == "cp932")
    return math.log(1 / count) if is_common else 2 * _UNLIKELY
