"""Counts as they are typed."""

from typing import Any

from beamhaul.settings.declaring import under
from beamhaul.settings.kinds import COUNT, several


def whole_numbers(given: Any, name: str) -> list[int]:
    with under(name):
        return list(several(COUNT).read(given, name))
