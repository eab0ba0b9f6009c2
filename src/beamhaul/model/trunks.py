"""The fields of a problem that describe its trunks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from beamhaul.errors import InputError
from beamhaul.model.arrays import describe_shape, flag_field, frozen, numbers_in, real_field

TRUNK_FIELDS = ("trunk_stations", "trunk_bps", "multicast")
# Each is a row in the optimisers' models. A tree of 5,000 stations has fewer.
MAX_TRUNKS = 5_000

_NO_CAPACITIES, _NO_FLAGS = frozen(np.zeros(0)), frozen(np.zeros(0, np.bool_))


def checked_trunks(behind: object, capacity: object, multicast: object, stations: int) -> dict[str, NDArray[Any]]:
    """The three fields. An empty array says the same as None, and a single row may come without its first axis."""
    given = zip(TRUNK_FIELDS, (behind, capacity, multicast), strict=True)
    arrays = {name: numbers_in(name, value, "biuf") for name, value in given if value is not None}
    arrays = {name: array for name, array in arrays.items() if array.size}
    if "trunk_stations" not in arrays:
        if "trunk_bps" in arrays or arrays.get("multicast", _NO_FLAGS).any():
            raise InputError(
                f"{next(iter(arrays))} is given without trunk_stations. Say who is behind each trunk, as booleans "
                "[trunk, station]."
            )
        nobody = frozen(np.zeros((0, stations), np.bool_))
        return dict(zip(TRUNK_FIELDS, (nobody, _NO_CAPACITIES, _NO_FLAGS), strict=True))
    rows = np.atleast_2d(arrays["trunk_stations"])
    if rows.shape[1:] != (stations,):
        raise InputError(
            f"trunk_stations has shape {describe_shape(arrays['trunk_stations'].shape)}. Give booleans "
            f"[trunk, station], with one for each of the {stations} stations in every row."
        )
    if len(rows) > MAX_TRUNKS:
        raise InputError(f"trunk_stations has {len(rows):,} trunks, over the limit of {MAX_TRUNKS:,}. Give fewer.")
    if "trunk_bps" not in arrays:
        raise InputError("trunk_bps is missing. Give the capacity of each trunk, or one for all.")
    trunk = {"trunk": len(rows)}
    return {
        "trunk_stations": flag_field("trunk_stations", rows, trunk | {"station": stations}),
        "trunk_bps": real_field("trunk_bps", capacity, trunk, infinite=True, hint=" in bit/s, or inf"),
        "multicast": flag_field("multicast", arrays.get("multicast", False), trunk),
    }
