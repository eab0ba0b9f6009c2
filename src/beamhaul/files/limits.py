"""The limits on input. Each lies well above real use, and is checked before the memory is taken."""

import math

from beamhaul.errors import InputError, warn
from beamhaul.model.problem import MAX_SUBBANDS
from beamhaul.units import format_bytes

# What must be held in memory at once, after decompression: more than the largest variable that MAT v5 can hold.
# Formats that are read piece by piece may be larger.
MAX_BYTES_IN_MEMORY = 2_500 * 10**6
# An array that is larger than that may be this many times the size of its file. Channels hardly compress at all.
MAX_EXPANSION = 100
# Of a text file, and of a workbook or a KMZ once it is unpacked.
MAX_TEXT_BYTES = 100 * 10**6
# More than such a workbook can spell out. Repeats and gaps can claim more.
MAX_SHEET_CELLS = 20 * 10**6
# The rows of a list of sites or users, of which a study may take a part.
MAX_PLACES = 2 * 10**6
# The arrays in one file, cells and fields included.
MAX_ARRAYS = 500_000
# Cells and structs within each other. A cell may add two axes, and NumPy's arrays have at most 64.
MAX_DEPTH = 24
MAX_ANTENNAS = 4096
MAX_USERS = 100_000
MAX_USER_ANTENNAS = 256
# Subbands × users × their antennas × transmit antennas: 0.8 GB, of which a solver keeps several copies.
MAX_SLOT_ENTRIES = 50 * 10**6
MAX_SLOTS = 10**9
# Solves × entries of a slot: 3 × 10^9 for the paper's figures, and a month on a large cluster at this limit.
MAX_WORK = 10**15

_TELLING_BYTES = 10**9
_PIECEWISE = "Save it as .npy, HDF5 or MAT v7.3, which are read piece by piece."


def check_bytes(what: str, size: float, limit: int = MAX_BYTES_IN_MEMORY, remedy: str = "") -> None:
    if size > limit:
        remedy = remedy or _PIECEWISE
        raise InputError(f"{what} takes {format_bytes(size)}, over the limit of {format_bytes(limit)}. {remedy}")


def warn_of_memory(what: str, size: int) -> None:
    """Before content that can only be read whole is read."""
    if size > _TELLING_BYTES:
        warn(f"{what} is read whole, which takes at least {format_bytes(size)} of memory. {_PIECEWISE}")


def check_array_count(what: object, count: int, depth: int = 0) -> None:
    """depth: how many cells and structs lie around the array that was counted last."""
    if depth > MAX_DEPTH:
        raise InputError(f"{what} nests cells or structs over {MAX_DEPTH} deep. Save the channels as a plain array.")
    if count > MAX_ARRAYS:
        raise InputError(f"{what} holds over {MAX_ARRAYS:,} arrays, cells or fields. Join them into one array.")


def check_places(count: int, what: str) -> None:
    if count > MAX_PLACES:
        raise InputError(f"{what} lists over {MAX_PLACES:,} places. Export a part of it.")


def check_network(shape: tuple[int, ...], what: str = "The network", remedy: str = "") -> None:
    """Refuse a slot whose channel, of this shape, is too large to solve."""
    *band, users, user_antennas, antennas = shape
    for count, limit, noun in (
        (antennas, MAX_ANTENNAS, "transmit antennas"),
        (users, MAX_USERS, "users"),
        (user_antennas, MAX_USER_ANTENNAS, "antennas for each user"),
        (math.prod(band), MAX_SUBBANDS, "subbands"),
        (math.prod(shape), MAX_SLOT_ENTRIES, "channel entries in a slot"),
    ):
        if count > limit:
            remedy = "Use fewer, with --subbands." if band and count in (band[0], math.prod(shape)) else remedy
            remedy = remedy or "Check its dimensions, or take a part of it."
            raise InputError(f"{what} has {count:,} {noun}, over the limit of {limit:,}. {remedy}")


def check_work(solves: int, slot_entries: int) -> None:
    """Refuse a study that would never end. `solves` is drops × slots × strategies × capacities."""
    if solves > MAX_SLOTS or solves * slot_entries > MAX_WORK:
        raise InputError(
            f"The study needs {solves:,} solves of {slot_entries:,} channel entries each, over the limit of "
            f"{MAX_SLOTS:,} solves or {MAX_WORK:.0e} entries in all. Use fewer drops, slots or capacities."
        )
