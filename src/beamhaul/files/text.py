"""The one place where a user's text file is decoded."""

import re
import unicodedata
import warnings
from pathlib import Path

from charset_normalizer import from_bytes

from beamhaul.errors import BeamhaulWarning, InputError
from beamhaul.files.limits import MAX_TEXT_BYTES, check_bytes
from beamhaul.files.writing import StrPath

# A few names among numbers are too little to tell code pages apart, and they differ in letters, never in numbers.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
# A table is no prose, so no encoding is ruled out for looking untidy.
_ANY_MESS = 100.0
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
# Random bytes have one control character in ten. Text has a stray one, or the colour codes of a terminal.
_STRAY_CONTROLS, _STRAY_SHARE = 3, 0.05
_LEAST_ASCII = 0.05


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
    fitting = from_bytes(data, threshold=_ANY_MESS, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
    # The ranking would pass over valid UTF-8 for a few odd names. With a zero byte at its start, that is UTF-16.
    found = next((each for each in fitting if each.encoding == "utf_8" and 0 not in data[:2]), fitting.best())
    try:
        text = data.decode(encoding) if encoding and not (found and found.bom) else str(found or "")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as utf-8, cp1252 or shift_jis.") from None
    except UnicodeError:
        raise InputError(f"{file} is not valid {encoding}. Save it again as UTF-8.") from None
    text, controls = _CONTROLS.subn(" ", text.rstrip("\x00").replace("\ufeff", ""))
    # Almost any bytes are UTF-16 for Chinese letters, but a table or a study has digits and signs too.
    lacks_ascii = not encoding and len(text.encode("ascii", "ignore")) - controls <= _LEAST_ASCII * len(text)
    if controls > _STRAY_CONTROLS + _STRAY_SHARE * len(text) or lacks_ascii:
        raise InputError(f"{file} is not a text file in a known encoding. Save it as UTF-8, or give its --encoding.")
    if found and found.encoding == "cp1252" and not encoding:
        message = f"{file} is not UTF-8, so it was read as Windows-1252. If names look wrong, give its --encoding."
        warnings.warn(message, BeamhaulWarning, stacklevel=2)
    return unicodedata.normalize("NFC", re.sub(r"\r\r\n|\r\n?", "\n", text))
