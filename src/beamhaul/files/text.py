"""The one place where a user's text file is decoded."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.files.limits import MAX_TEXT_BYTES, check_bytes
from beamhaul.files.writing import StrPath

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SNIFFED_BYTES = 4096


def existing_file(path: StrPath) -> Path:
    """The path, once it is known to be a file with something in it."""
    file = Path(path)
    if not file.is_file():
        cause = "is a folder" if file.is_dir() else "is not a plain file" if file.exists() else "does not exist"
        raise InputError(f"{file} {cause}. Give the path of a file.")
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty. Save or copy it again.")
    return file


def read_text(path: StrPath, encoding: str | None = None, *, allowed: str = "") -> str:
    file = existing_file(path)
    return decoded(file, text_bytes(file), encoding, allowed=allowed)


def text_bytes(file: Path) -> bytes:
    check_bytes(str(file), file.stat().st_size, MAX_TEXT_BYTES, "Save large arrays as .npy or .mat, or take a part.")
    return file.read_bytes()


def start_of(head: bytes) -> str:
    """The text with which a file's first bytes begin, after any blanks."""
    return head.decode(_marked_encoding(head) or "utf-8", errors="ignore").lstrip("\ufeff").lstrip()


def decoded(file: Path, data: bytes, encoding: str | None = None, *, allowed: str = "") -> str:
    """The text, with "\\n" for every line end, and without a byte-order mark or the `allowed` control character.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, with a warning: the other code
    pages differ from it in the letters of names, never in numbers.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file} is a workbook or an archive, not text. Give a text file.")
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(f"{file} is not valid {encoding}. Save it again as UTF-8.") from None
        text = _legacy_text(file, data, getattr(error, "start", 0))
    if _CONTROLS.search(text := text.rstrip("\x1a\x00").replace(allowed, "")):
        raise InputError(f"{file} is not a text file. Save it as UTF-8 text.")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return unicodedata.normalize("NFC", text.replace("\ufeff", ""))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit and Latin letter.
    head = data[:_SNIFFED_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_text(file: Path, data: bytes, first_bad_byte: int) -> str:
    text = data.decode("cp1252", errors="replace")
    if not _CONTROLS.search(text):
        line = data.count(b"\n", 0, first_bad_byte) + 1
        warnings.warn(
            f"{file} is not UTF-8 (line {line}), so it was read as Windows-1252. "
            "If names look wrong, save it as UTF-8 or give its encoding.",
            BeamhaulWarning,
            stacklevel=3,
        )
    return text
