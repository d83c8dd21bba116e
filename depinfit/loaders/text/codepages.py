"""The encoding of a text. Legacy code pages carry no mark, so the one that spells likely words is taken."""

from __future__ import annotations

import codecs
import re
from itertools import pairwise

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
# Of two code pages that spell equally well, the earlier is taken.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp850", "cp932", "gbk", "mac-roman")
_ALPHABETS = (
    "äöüß",
    "àâçéèêëîïôùûœ",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àèéìòù",
    "åäöæøé",
    "ąćęłńóśźż",
    "áäčďéěíĺľňóôřšťúůýž",
    "áéíóöőúüű",
    "ăâîşţ",
    "čćđšž",
    "абвгдеёжзийклмнопрстуфхцчшщъыьэюяєії",
)
_IDEOGRAPHS = "\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e℃"
_LETTER = r"[^\W\d_²³¹µμ]"
_SYMBOL = re.compile(f"[\x00-\x7fµμ°²³±·×Ω€‰–—“”’\xa0{_IDEOGRAPHS}]")
_UNLIKELY = re.compile(
    rf"(?<={_LETTER})[µ°²³±×€‰“”](?={_LETTER})"  # a symbol inside a word
    rf"|[²³](?={_LETTER})"
    rf"|[A-Za-z][\u0400-\u04ff\u4e00-\u9fff]|[\u0400-\u04ff\u4e00-\u9fff][A-Za-z]"  # two scripts in a word
    r"|[À-ÖØ-öø-ž]{4}|(?<![A-Za-z])[À-ÖØ-öø-ž]{2,}(?![A-Za-z])"  # accents on every letter
)
_MOST_WORDS = 200  # Enough to tell code pages apart.


def find_encoding(head: bytes) -> str:
    for marks, encoding in _MARKS.items():
        if head.startswith(marks):
            return encoding
    # In UTF-16, every other byte of a digit is zero.
    even, odd = head[:2048:2], head[1:2048:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 20 * others.count(0) < len(others):
            return encoding
    if head.isascii() or can_decode(head, "utf-8"):
        return "utf-8"
    words = dict.fromkeys(word for word in head.split() if not word.isascii())
    sample = b" ".join(list(words)[:_MOST_WORDS]) + b" "
    possible = [page for page in _CODE_PAGES if can_decode(sample, page)]
    return min(possible, key=lambda page: _oddities(sample.decode(page)))


def can_decode(head: bytes, encoding: str) -> bool:
    """Whether `head` is valid, but for a character that is cut at its end."""
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        return False
    return True


def _oddities(text: str) -> int:
    letters = _SYMBOL.sub("", text).lower()
    foreign = min(sum(letter not in alphabet for letter in letters) for alphabet in _ALPHABETS)
    inner_capitals = sum(
        (a + b).isalpha() and not (a + b).isascii() and a not in "µμ" and a.islower() and b.isupper()
        for a, b in pairwise(text)
    )
    return foreign + inner_capitals + len(_UNLIKELY.findall(text))
