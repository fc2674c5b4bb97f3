"""Text as people save and type it: encodings, numbers and names. Every text input comes through here."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from kgflow.errors import ConfigError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Western text has neither long runs of accented letters nor the pairs that UTF-8 turns into.
_NOT_WESTERN = re.compile(r"[\xa1-\xff]{4,}|[ÂÃ][\xa0-\xbf]|â€")
_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)(([eEdD]|\*\^)[+-]?\d+)?", re.ASCII)
DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?")


def _encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:400]
    if head.count(0) > len(head) / 4:  # UTF-16 without its mark
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_text(path: str | Path, limit: int) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    try:
        size = Path(path).stat().st_size
        with Path(path).open("rb") as file:
            raw = file.read(limit + 1) if size <= limit else b""
    except OSError as error:
        raise ConfigError.in_file(path, f"cannot be read ({error.strerror}); check the path.") from None
    if max(size, len(raw)) > limit:
        raise ConfigError.in_file(path, f"is over the limit of {limit:,} bytes; shorten or split it.")
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (odd := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            cause = f"the encoding is ambiguous: this is not UTF-8, and Windows-1252 gives {quoted(odd[0])}"
            raise ConfigError.in_file(f"{path}:{line}", f"{cause}; save the file as UTF-8.")
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
            return unicodedata.normalize("NFC", text)
    raise ConfigError.in_file(path, "is not text in a known encoding; save it as UTF-8.")


def plain_number(text: str) -> float | None:
    """A decimal number such as 3, -0.5, 1e-3, Fortran's 1d-3 or Mathematica's 1*^-3, else None."""
    text = text.strip().replace("−", "-")
    if not _NUMBER.fullmatch(text):
        return None
    return float(text.lower().replace("d", "e").replace("*^", "e"))


def keyword(text: str) -> str:
    """`Sine-Gordon` and `sine gordon` both become `sine_gordon`."""
    return re.sub(r"[\s_\-–]+", "_", text.strip().lower())


def swaps(word: str) -> set[str]:
    """The word with any two neighbouring letters exchanged."""
    return {word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)}


def _is_slip(typed: str, meant: str) -> bool:
    """Whether one word is a slip of the fingers for another.

    Other digits, a prefix or another letter in a short word make another thing: phi8, antikink, sinh, y.
    """
    if typed == meant:
        return True
    if re.findall(r"\d", typed) != re.findall(r"\d", meant) or len(meant) < 3 or not typed:
        return False
    dropped = {meant[:i] + meant[i + 1 :] for i in range(1, len(meant))}
    doubled = {meant[: i + 1] + meant[i:] for i in range(len(meant))}
    if typed in swaps(meant) | doubled or (typed in dropped and f"{typed}h" != meant):
        return True
    comparable = len(meant) >= 5 and typed[0] == meant[0] and abs(len(typed) - len(meant)) <= 2
    return comparable and difflib.SequenceMatcher(None, typed, meant).ratio() >= 0.8


def closest(word: str, options: Iterable[str]) -> str | None:
    """The one option of which `word` is a misspelling. A mere neighbour would change what is computed."""
    typed = keyword(word[:80]).split("_")
    spelled = {option: keyword(option).split("_") for option in options}
    matches = [option for option, parts in spelled.items() if "".join(parts) == "".join(typed)]
    if not matches:
        matches = [o for o, parts in spelled.items() if len(parts) == len(typed) and all(map(_is_slip, typed, parts))]
    return matches[0] if len(matches) == 1 else None


def suggest(word: str, options: Iterable[str]) -> str:
    """The remedy for a word that is not one of `options`."""
    options = list(options)
    match = closest(word, options)
    return f"did you mean `{match}`?" if match else f"use one of: {', '.join(options)}."


def quoted(value: object) -> str:
    """A user's value, short and on one line, for a message."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[:61])
    return f"`{text[:60]}…`" if len(text) > 60 else f"`{text}`"
