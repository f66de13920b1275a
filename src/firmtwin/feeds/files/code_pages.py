"""Which legacy code page a few cells of text are in.

A file of figures holds only some names, too little for a statistical detector, which takes "Café"
for Baltic. So each code page is first asked whether it spells well-formed words of its script.
"""

import re

from firmtwin.core.errors import InputError
from firmtwin.core.wording import quoted

_LATIN = "a-zA-Z\u00c0-\u024f"
_SINGLE_BYTE = {  # The most common first.
    "cp1252": _LATIN,
    "cp1250": _LATIN,
    "cp1251": "\u0401-\u0491",
    "cp1253": "\u0386-\u03ce",
    "mac_roman": _LATIN,
}
_DOUBLE_BYTE = {
    "cp932": "\u3041-\u30ff\u4e00-\u9fff",
    "gbk": "\u4e00-\u9fff",
    "cp949": "\uac00-\ud7a3",
    "cp950": "\u4e00-\u9fff",
}
_COMMON_CHARACTERS = {"gbk": "gb2312", "cp932": "shift_jis", "cp949": "iso2022_kr"}
_OTHERS = ["cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp850", "cp866", "koi8_r"]
_SIGNS = re.compile(
    r"[\xa0€©®™°№«»\u2013\u2014\u2018-\u201e…·\xb4\xd7]|[£¥§](?![^\W\d])|(?<=m)[²³]|(?<=\d|[nN])[ºª]|µ(?=[gml])"
)
_FOREIGN_WORD = re.compile(r"[a-zA-Z]*+[^\x00-\x7f][a-zA-Z\x80-\U0010ffff]*")
_SURE_ENOUGH = 0.3


def code_page(sample: bytes) -> str:
    """The likeliest code page, or an error that shows the text in each candidate."""
    for name, letters in _SINGLE_BYTE.items():
        if all(_is_word(word, letters) for word in _words(sample, name)):
            return name
    fitting = [name for name in _DOUBLE_BYTE if _is_east_asian(sample, name)]
    if fitting[:-1] and fitting[-1] == "cp950":  # Big5 takes almost any bytes, so it says little.
        fitting.pop()
    if len(fitting) == 1:
        return fitting[0]
    from charset_normalizer import from_bytes

    candidates = fitting or [*_SINGLE_BYTE, *_DOUBLE_BYTE, *_OTHERS]
    match = from_bytes(sample, cp_isolation=candidates).best()
    if match is not None and match.coherence >= _SURE_ENOUGH:
        return match.encoding
    first = sample.split(b"\n")[0]
    shown = (f"{name} for {quoted(first.decode(name, 'replace'))}" for name in candidates[:4])
    raise InputError(
        "the text is not UTF-8, and its code page is ambiguous; save it as UTF-8, "
        f"or give --encoding, such as {', '.join(shown)}"
    )


def _words(sample: bytes, name: str) -> list[str]:
    return _FOREIGN_WORD.findall(_SIGNS.sub(" ", sample.decode(name, "replace")))


def _is_word(word: str, letters: str) -> bool:
    if not re.fullmatch(f"[{letters}]+", word):
        return False
    if letters == _LATIN and re.search(r"[^a-zA-Z]{4}|\A[^a-zA-Z]{2,}\Z", word):
        return False
    # The wrong code page scatters capitals through a word.
    capitals = [i for i, letter in enumerate(word) if i and letter.isupper()]
    return word.replace("ß", "").isupper() or all(word[i].isascii() for i in capitals)


def _is_east_asian(sample: bytes, name: str) -> bool:
    try:
        text = sample.decode(name)
        text.encode(_COMMON_CHARACTERS.get(name, name))
    except UnicodeError:
        return False
    return bool(re.fullmatch(f"[\x00-\u024f\u3000-\u3020\uff01-\uff5e{_DOUBLE_BYTE[name]}]*", text))
