"""Turns a text file's bytes into text."""

import codecs
import re

from resolvers.intake.code_pages import likely_code_pages
from resolvers.intake.problems import ambiguous, invalid, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Python counts these as encodings, but no table is saved in one.
_ESCAPES = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
# The second byte of a Chinese, Japanese or Korean character can be anything from 0x40 up.
_WORD = re.compile(rb"[\x40-\xff]+")
_MOST_WORDS = 2000


def decode(content: bytes, stated: str | None, *, may_quote: bool) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or stated or _unmarked_utf16(content) or _eight_bit(content, may_quote)
    try:
        if codecs.lookup(encoding).name in _ESCAPES:
            raise LookupError(encoding)
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        raise invalid(
            f"This line is not valid {encoding}. Save the file as UTF-8, "
            "or give its true encoding in `encoding`.",
            _line_after(content[: error.start].decode(encoding, "ignore")),
            argument="encoding",
        ) from None
    except (LookupError, ValueError):
        raise invalid(
            f'{quoted(encoding)} is not an encoding. Examples are "utf-8" and "cp1252".',
            argument="encoding",
        ) from None
    return text.removeprefix("\ufeff"), codecs.lookup(encoding).name


def _line_after(text: str) -> int:
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits, separators and Latin letters leave every second byte zero."""
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _eight_bit(content: bytes, may_quote: bool) -> str:
    if content.startswith(b"%PDF") or len(_CONTROL.findall(content[:1024])) > 8:
        raise invalid("This is not a CSV, TSV or xlsx file.")
    if content.isascii() or _is_utf8(content):
        return "utf-8"

    words = [word for word in dict.fromkeys(_WORD.findall(content)) if not word.isascii()]
    del words[_MOST_WORDS:]
    # A word in a code page is valid UTF-8 only by rare chance, so this is a damaged UTF-8 file.
    if sum(map(_is_utf8, words)) * 4 >= len(words):
        return "utf-8"
    pages = likely_code_pages(words)
    if len(pages) == 1:
        return pages[0]

    word = next((w for w in words if len({w.decode(page) for page in pages}) > 1), words[0])
    readings = " or ".join(
        f"{page} ({quoted(word.decode(page))})" if may_quote else page for page in pages
    )
    verdict = f"could be {readings}" if pages else "is unclear"
    raise ambiguous(
        f"The file is not UTF-8, and its code page {verdict}. "
        'Give it in `encoding` ("cp1252" is Western European), or save the file as UTF-8.',
        _line_after(content[: content.index(word)].decode("latin-1")),
        argument="encoding",
    )


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True
