"""The one place where a user's text file is decoded."""

import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from beamhaul.errors import InputError, warn
from beamhaul.files.limits import MAX_TEXT_BYTES, check_bytes
from beamhaul.files.writing import StrPath

# UTF-16 and UTF-32 count only with their byte-order mark. Code pages differ in letters, never in numbers.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Random bytes have one control character in ten. Text has a stray one, or the colour codes of a terminal.
_STRAY_CONTROLS, _STRAY_SHARE = 3, 0.05


def existing_file(path: StrPath) -> Path:
    """The path, once it is known to be a file with something in it."""
    file = Path(path)
    if not file.is_file():
        cause = "is a folder" if file.is_dir() else "is not a plain file" if file.exists() else "does not exist"
        raise InputError(f"{file} {cause}. Give the path of a file.")
    if file.stat().st_size == 0:
        raise InputError(f"{file} is empty. Save or copy it again.")
    return file


def read_text(path: StrPath, encoding: str | None = None) -> str:
    file = existing_file(path)
    return decoded(file, text_bytes(file), encoding)


def text_bytes(file: Path) -> bytes:
    check_bytes(str(file), file.stat().st_size, MAX_TEXT_BYTES, "Save large arrays as .npy or .mat, or take a part.")
    return file.read_bytes()


def start_of(head: bytes) -> str:
    """The ASCII with which a file begins after any blanks, whatever its encoding."""
    return head.replace(b"\x00", b"").decode("ascii", errors="ignore").lstrip()


def decoded(file: Path, data: bytes, encoding: str | None = None) -> str:
    """The text, with "\\n" for every line end, a blank for each control character, and no byte-order mark."""
    # A few names among numbers are no prose to judge by, so the sample is one letter, and the first that fits is taken.
    found = from_bytes(
        data, steps=1, chunk_size=1, threshold=100, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    try:
        text = data.decode(encoding) if encoding and not (found and found.bom) else str(found or "")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeError:
        raise InputError(f"{file} is not valid {encoding}. Save it again as UTF-8.") from None
    text, controls = _CONTROLS.subn(" ", text.rstrip("\x00").replace("\ufeff", ""))
    if not text or controls > _STRAY_CONTROLS + _STRAY_SHARE * len(text):
        raise InputError(f"{file} is not a text file in a known encoding. Save it as UTF-8, or give its --encoding.")
    if found and found.encoding == "cp1252" and not encoding:
        warn(f"{file} is not UTF-8, so it was read as Windows-1252. If names look wrong, give its --encoding.")
    return unicodedata.normalize("NFC", re.sub(r"\r\r\n|\r\n?", "\n", text))
