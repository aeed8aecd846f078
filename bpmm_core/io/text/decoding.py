"""From bytes to text: the one place that knows encodings."""

import codecs
import re
import unicodedata
from contextlib import suppress

from ...errors import InputError, SettingError
from ...wording import listing
from ..ambiguity import AmbiguousInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "gb18030": "Simplified Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "big5": "Traditional Chinese",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "mac_roman": "Western, from an old Mac",
    "cp850": "Western, from DOS",
}
# Each is a codec's name, behind a label for those who do not know them. `encoding` takes either.
ENCODINGS = tuple(f"{label} ({codec})" for codec, label in _CODE_PAGES.items())

_CONTROL = [chr(code) for code in (*range(9), *range(14, 26))]
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_LOWER, _UPPER = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ", "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜŒ"
_WESTERN_SIGNS = re.compile(r"[\xa0–—’]|^[‘“«°±µ×€£§]|[”»°²³€…®™]$")
_WESTERN_WORD = re.compile(f"[A-Za-z{_UPPER}]?[A-Za-z{_LOWER}]*|[A-Z{_UPPER}]+")
_WORDS_JUDGED = 300


def decode(name: str, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and notes on it. `encoding` is for files that are not Unicode, as a study may have both."""
    codec = None if encoding is None else _codec(encoding)
    marked = next((own for mark, own in _MARKS if content.startswith(mark)), None)
    # UTF-16 without a mark shows as a zero beside every digit.
    for start, own in ((1, "utf-16-le"), (0, "utf-16-be")):
        if marked is None and content[start:400:2].count(0) > 0.3 * len(content[:400]):
            marked = own
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked not in (None, "utf-8-sig"):
            raise InputError(f"{name} is cut short or damaged. Copy or export it again.") from None
        _refuse_binary(name, content.decode("latin-1"))
        text, notes = _legacy(name, content.removeprefix(codecs.BOM_UTF8), codec)
    # Fixed-width exports end a name with zeros. After a digit they would be damage.
    if "\0" in text:
        text = re.sub(r'(?<=[^\W\d])\0+(?=[\t,;"\r\n])', "", text)
    _refuse_binary(name, text)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text)).replace("\xa0", " ")
    return text.rstrip("\x1a"), notes


def _codec(encoding: object) -> str:
    codec = re.sub(r".*\((.*)\)", r"\1", str(encoding))
    try:
        "a".encode(codec)
    except (LookupError, ValueError):
        raise InputError(
            f"There is no encoding called {encoding!r}. Use one such as {listing(_CODE_PAGES, 20)}."
        ) from None
    return codec


def _refuse_binary(name: str, text: str) -> None:
    if any(character in text for character in _CONTROL):
        raise InputError(
            f"{name} is not a text file. Check that it is the right one, and that its name ends as its "
            "format's does, such as .xlsx for Excel."
        )


def _legacy(name: str, content: bytes, codec: str | None) -> tuple[str, tuple[str, ...]]:
    if codec is not None:
        try:
            return content.decode(codec), (f"Text that is not in UTF-8 was read as {codec}.",)
        except UnicodeError:
            raise SettingError(
                f'{name} is not in {codec}. Choose another encoding, or save it as "CSV UTF-8".', "encoding"
            ) from None
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(content)))
    words = [word for word in words if not _reads(word, "utf-8")][:_WORDS_JUDGED]
    if all(_is_western(word.decode("cp1252", errors="replace")) for word in words):
        # Byte by byte, so that one stray character does not garble the valid ones.
        text = content.decode(errors="surrogateescape").translate(_WESTERN)
        label, codec = "Western European (Windows-1252)", "cp1252"
    else:
        codec = _code_page(name, content, words)
        text, label = content.decode(codec), f"{_CODE_PAGES[codec]} ({codec})"
    return text, (
        f"Text that is not in UTF-8 was read as {label}, which gives words such as {_example(words, codec)}. "
        'If that looks wrong, set the encoding or save the file as "CSV UTF-8".',
    )


def _is_western(word: str) -> bool:
    """Whether a word is spelled as in Western Europe. Other scripts come out as runs of accents and signs."""
    parts = _WESTERN_SIGNS.split(word)
    return all(
        _WESTERN_WORD.fullmatch(part) and not re.search(r"[^ -~]{3}|^[^ -~]{2}$", part) for part in parts
    )


def _code_page(name: str, content: bytes, words: list[bytes]) -> str:
    from charset_normalizer import from_bytes

    possible = [codec for codec in _CODE_PAGES if _reads(content, codec)]
    # Without the numbers, which would drown the few words that tell.
    found = list(from_bytes(b" ".join(words), cp_isolation=possible))
    ranked = [codec for match in found for codec in match.could_be_from_charset if codec in possible]
    # On a few names its first choice is often wrong, so it must be the only one, and read as a language.
    if len(found) == 1 and found[0].coherence > 0.3 and ranked:
        return ranked[0]
    ranked = list(dict.fromkeys([*ranked, *possible]))
    readings = [f"{_example(words, codec)} in {_CODE_PAGES[codec]}" for codec in ranked[:4]]
    raise AmbiguousInput(
        f"{name} is not in UTF-8, and does not say what it is in. One word reads {listing(readings)}. "
        "Which encoding is it in?",
        "encoding",
        [f"{_CODE_PAGES[codec]} ({codec})" for codec in ranked],
    )


def _reads(content: bytes, codec: str) -> bool:
    with suppress(UnicodeError):
        content.decode(codec)
        return True
    return False


def _example(words: list[bytes], codec: str) -> str:
    return repr(max(words[:20], key=len, default=b"").decode(codec, errors="replace")[:20])
