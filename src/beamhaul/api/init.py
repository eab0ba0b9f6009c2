"""Write a study to edit."""

import os
from importlib.resources import files
from pathlib import Path

from beamhaul.api.settings import TEMPLATES, InitSettings
from beamhaul.errors import InputError
from beamhaul.files.writing import check_writable, write_text
from beamhaul.settings.declaring import takes


@takes(InitSettings)
def init(settings: InitSettings) -> Path:
    """Write a commented study, and return its path."""
    file = Path(settings.path)
    check_writable(file)
    if file.suffix.lower() != ".toml":
        raise InputError(f"{file} does not end in .toml, by which a study is known. Name it {file.stem}.toml.")
    if os.path.lexists(file) and not settings.overwrite:
        raise InputError(f"{file} exists. Give another name, or replace it with --overwrite.")
    template = files("beamhaul.studies.description") / TEMPLATES[settings.template]
    write_text(file, template.read_text(encoding="utf-8"))
    return file
