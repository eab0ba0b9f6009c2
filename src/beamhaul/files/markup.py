"""XML, and the zip archives in which workbooks and KMZ keep it. No entity is expanded, and no limit passed."""

import io
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from beamhaul.errors import InputError
from beamhaul.files.arrays import reading
from beamhaul.files.limits import MAX_TEXT_BYTES, check_array_count, check_bytes

DECLARES_ENTITIES = "declares XML entities, which beamhaul never expands. Remove its DOCTYPE, or export it again."
# Python cannot bound what the other methods unpack.
_BOUNDED = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 0x1


def unpacked(file: Path) -> dict[str, bytes]:
    """Each member by name. The sizes that the archive states are checked first, and then no more than that is read."""
    with reading(file), zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        check_array_count(file, len(members))
        size = sum(member.file_size for member in members)
        check_bytes(f"Unpacked, {file}", size, MAX_TEXT_BYTES, "Save the part that you need, without pictures.")
        if any(member.flag_bits & _ENCRYPTED or member.compress_type not in _BOUNDED for member in members):
            raise InputError(f"{file} has a password or an unusual compression. Save it again without.")
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


def elements(file: Path, document: bytes, tags: Collection[str]) -> Iterator[Element]:
    """Those with one of these tags, each once it is whole. Namespaces are removed, and each is cleared after use."""
    try:
        for _, element in iterparse(io.BytesIO(document)):
            element.tag = element.tag.rpartition("}")[2]
            element.attrib = {name.rpartition("}")[2]: value for name, value in element.items()}
            if element.tag in tags:
                yield element
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{file} {DECLARES_ENTITIES}") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{file} is not valid XML ({error}). Export it again.") from None
