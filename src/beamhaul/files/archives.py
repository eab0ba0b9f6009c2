"""Zip archives of documents: workbooks and KMZ. They are unpacked in memory, and never past the limit."""

import zipfile
from pathlib import Path

from beamhaul.errors import InputError
from beamhaul.files.arrays import reading
from beamhaul.files.limits import MAX_TEXT_BYTES, check_array_count, check_bytes

_ENCRYPTED = 0x1


def unpacked(file: Path) -> dict[str, bytes]:
    """Each member by name. The sizes that the archive states are checked first, and then no more than that is read."""
    with reading(file), zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        check_array_count(file, len(members))
        size = sum(member.file_size for member in members)
        check_bytes(f"Unpacked, {file}", size, MAX_TEXT_BYTES, "Save the part that you need, without pictures.")
        if any(map(_is_unusual, members)):
            raise InputError(f"{file} has a password or an unusual compression. Save it again without.")
        contents = {}
        for member in members:
            with archive.open(member) as stream:
                contents[member.filename] = stream.read(member.file_size + 1)
        return contents


def _is_unusual(member: zipfile.ZipInfo) -> bool:
    """Python cannot bound what the other methods unpack."""
    return bool(member.flag_bits & _ENCRYPTED) or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
