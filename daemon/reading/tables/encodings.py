"""Which encoding a text file has."""

import codecs
import re
from collections.abc import Collection
from typing import IO

from labqc.daemon.config.errors import InputError
from labqc.daemon.reading.tables.rows import MAX_ROWS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CYRILLIC = ("cp1251", "cp866", "koi8-r")
_CODE_PAGES = (
    *("cp1252", "cp1250", *_CYRILLIC, "cp1253", "cp1254", "cp1257", "cp850", "mac-roman"),
    *("cp932", "gb18030", "cp949", "cp950"),
)
_COMMON_CYRILLIC = frozenset("оеаинтсрвлкмдп")
_FOREIGN_WORD = re.compile(rb"[A-Za-z/]{0,20}[\x80-\xff][\x80-\xff@-~/]{0,40}")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_WORDS = 2000
_ENOUGH_BYTES = 100


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """A UTF-8 file to which another program added a line has stray bytes such as that of µ."""
    assert isinstance(error, UnicodeDecodeError)
    stray = error.object[error.start : error.end]
    return stray.decode("cp1252", "replace") if error.encoding == "utf-8" else "\ufffd", error.end


STRAY_BYTES = "labqc-stray-bytes"
codecs.register_error(STRAY_BYTES, _as_cp1252)


def find_encoding(file: IO[bytes], stated: str | None, expected: Collection[str]) -> str:
    """By byte-order mark, else as stated, else by content. `expected` are words that the file may
    hold, such as the names of controls; they tell one code page from another."""
    file.seek(0)
    start = file.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    unmarked = None if marked or stated else _unmarked_utf16(start)
    known = marked or stated or unmarked
    if not known and len(_CONTROL_BYTES.findall(start)) > max(2, len(start) // 50):
        raise InputError("this is not a table; labqc reads CSV, TSV, XLSX, XLS, ODS and JSON")
    file.seek(0)
    lines = 0
    words: dict[bytes, None] = {}
    while chunk := file.read(2**20) + file.readline(2**16):
        lines += chunk.count(b"\n") or chunk.count(b"\r")
        if lines > MAX_ROWS:
            raise InputError(f"there are more than {MAX_ROWS:,} rows; split the file")
        if not known and len(words) < _WORDS and not chunk.isascii():
            foreign = b"\n".join(line for line in chunk.splitlines() if not line.isascii())
            words |= dict.fromkeys(_FOREIGN_WORD.findall(foreign))
    return known or _by_content(list(words)[:_WORDS], expected)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(2, len(start) // 10, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _by_content(words: list[bytes], expected: Collection[str]) -> str:
    sample = b" ".join(words)
    as_utf8 = sample.decode(errors="replace")
    faults = as_utf8.count("\ufffd")
    if 2 * faults <= sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"
    texts = {page: sample.decode(page, "replace").casefold() for page in _CODE_PAGES}
    wanted = {part for word in expected for part in re.findall(r"[^\W\d_]{2,}", word.casefold())}
    wanted = {word for word in wanted if not word.isascii()}
    best = max(texts, key=lambda page: sum(word in texts[page] for word in wanted))
    if any(word in texts[best] for word in wanted):
        return best
    # Western text has a foreign letter here and there; other scripts have whole words of them.
    high = sum(byte > 127 for byte in sample)
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}|[\x80-\xff]{2}/", sample))) < high:
        return "cp1252"
    shares = {page: sum(map(_COMMON_CYRILLIC.__contains__, texts[page])) for page in _CYRILLIC}
    best = max(shares, key=shares.__getitem__)
    if shares[best] > 0.55 * high:
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    if guess and guess.coherence > 0 and high >= _ENOUGH_BYTES:
        return guess.encoding
    if as_utf8.encode() == sample:  # another program has already replaced what it could not read
        return "utf-8"
    raise InputError(
        "the text is not UTF-8, and too little of it shows its code page; "
        'save it as UTF-8, or set one such as encoding = "gbk" for its source'
    )
