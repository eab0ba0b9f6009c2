"""Write a study to edit."""

import os
from importlib.resources import files
from pathlib import Path

from beamhaul.errors import InputError, unknown_name
from beamhaul.files.writing import StrPath, check_writable, write_text

_TEMPLATES = {"paper": "template.toml", "nr": "template-nr.toml"}


def init(path: StrPath = "study.toml", *, overwrite: bool = False, template: str = "paper") -> Path:
    """Write a commented study, and return its path.

    Args:
        path: It must end in .toml.
        overwrite: Replace a file of that name, which is otherwise refused.
        template: "paper" for the paper's network, or "nr" for a 100 MHz NR carrier with 7-2x links.
    """
    if (name := str(template).lower()) not in _TEMPLATES:
        raise unknown_name("template", template, _TEMPLATES)
    file = Path(path)
    check_writable(file)
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file} does not end in .toml, by which a study is known. Name it {file.stem}.toml.")
    if os.path.lexists(file) and not overwrite:
        raise InputError(f"{file} exists. Give another name, or replace it with --overwrite.")
    write_text(file, files("beamhaul.studies.description").joinpath(_TEMPLATES[name]).read_text(encoding="utf-8"))
    return file
