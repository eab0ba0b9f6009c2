"""From a file or an array to channels: pick the array, name its axes, and undo its program's conventions."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from beamhaul.errors import InputError, warn
from beamhaul.files.arrays import StoredArray, are_parts, in_memory, paired
from beamhaul.files.axes import Names, matched, name_axes, own_axes, parse_axes
from beamhaul.files.containers import arrays_in, is_tabular
from beamhaul.files.gain_tables import with_complex_axis
from beamhaul.files.gains import advice_on, drawn_channels, likely_gains, linear_gains
from beamhaul.files.layouts import LAYOUTS, Layout, amplitude_scale, layout_axes, readings
from beamhaul.files.limits import MAX_SLOTS, check_bytes, check_network
from beamhaul.files.settings import NameSettings, ReadingSettings
from beamhaul.files.slots import Channels as Channels
from beamhaul.files.slots import SlotArray, StoredChannels
from beamhaul.files.variables import is_named_as_a_part, named, only_fitting, stack_of
from beamhaul.files.writing import StrPath
from beamhaul.model.arrays import IntArray, frozen
from beamhaul.network.fading import Selectivity
from beamhaul.settings.declaring import argument, takes
from beamhaul.solvers.settings import SeedSettings

ChannelSource = StrPath | ArrayLike | Sequence[ArrayLike]


class _ChannelsSettings(ReadingSettings, NameSettings, SeedSettings):
    """What to read."""

    source: ChannelSource = argument(
        "FILE",
        "A path, an array, or a list of arrays. A list adds a first axis, but a pair of real arrays that `axes` leaves "
        "unnamed is (real, imaginary).",
        kw_only=False,
    )


@takes(_ChannelsSettings)
def read_channels(settings: _ChannelsSettings) -> Channels:
    """The channels in a MAT, NumPy, HDF5, NetCDF, CSV or spreadsheet file, in an array, or in a list of arrays."""
    if settings.gains and (settings.layout or settings.subcarriers):
        raise InputError("A table of gains has no layout. Name its axes: --axes station,user or --axes user,station")
    array, subbands = _slot_array(settings), settings.subbands if isinstance(settings.subbands, int) else None
    if settings.gains:
        gain = linear_gains(array, settings.gains, settings.missing_links)
        drawn = drawn_channels(array.what, gain, settings.antennas or (1,), settings.user_antennas or 1, settings.seed)
        return drawn.fading_by(Selectivity(subbands or 1))
    array = array if settings.user_antennas is None else _with_user_antennas(array, settings.user_antennas)
    array = array if settings.subbands is None else _with_subbands(array, subbands)
    receivers = *array.band, array.length("user"), array.length("user_antenna")
    check_network((*receivers, array.length("station") * array.length("antenna")), array.what)
    if (slots := array.length("slot")) > MAX_SLOTS:
        raise InputError(f"{array.what} has {slots:,} slots, over the limit of {MAX_SLOTS:,}. Take a part of it.")
    slot_bytes = array.stored.size // slots * array.stored.dtype.itemsize
    check_bytes(f"One slot of {array.what}", slot_bytes, remedy="Save fewer subcarriers or paths.")
    layout = array.stored.layout
    conventions = LAYOUTS[layout] if layout else Layout({})
    counts = _station_antennas(array, settings.antennas, conventions.one_station)
    channels = StoredChannels(
        name=array.what,
        n_slots=slots,
        shape=(*receivers, int(counts.sum())),
        antennas=frozen(counts),
        noise_w=conventions.noise_w,
        array=array,
        conjugate=settings.conjugate or conventions.conjugate,
        scale=amplitude_scale(layout, array.what, settings.subcarriers, by_path="path" in array.names),
        missing_links=settings.missing_links,
    )
    first = channels.at(0)  # Bad values in the first window are refused now.
    if (
        not array.stored.is_complex
        and "complex" not in array.names
        and (caution := _caution_on_real(array, first.real))
    ):
        warn(f"{array.what} {caution}")
    return channels


def _slot_array(settings: _ChannelsSettings) -> SlotArray:
    """The array with its axes: as the user names them, or else the file, or else the layout."""
    source, variable, layout, what = settings.source, settings.variable, settings.layout, settings.name
    keep_band = settings.subbands is not None
    axes: Sequence[str] | None = None if settings.axes is None else parse_axes(settings.axes, keep_band)

    def fits(array: StoredArray) -> bool:
        if array.is_complex and (settings.gains or "complex" in (axes or ())):
            return False
        return bool(matched(axes, array) if axes else own_axes(array) or (layout and readings(layout, array)))

    if isinstance(source, str | os.PathLike):
        arrays = arrays_in(file := os.fspath(source), settings.encoding)
        name, array = (variable, named(arrays, file, variable)) if variable else only_fitting(arrays, file, fits)
        what = file if name == Path(file).stem else f"{file}: {name}"
        if axes is not None and is_tabular(file):
            array, axes = with_complex_axis(array, axes, file)
        if not array.is_complex and is_named_as_a_part(name) and "complex" not in (axes or own_axes(array) or ()):
            warn(f"{what} is read as real numbers. If it is half of a complex array, use --variable REAL,IMAG.")
    elif variable is not None:
        raise InputError("variable picks an array in a file. Leave it out for an array in memory.")
    else:
        array = _as_pair(_from_memory(source), axes, layout)
    if not array.is_numeric or not array.size or not array.shape:
        raise InputError(f"{what} is not an array of numbers. Give one with axes for the users and the antennas.")
    names: Names
    if axes is None and (own := own_axes(array, keep_band)):
        names, layout = own, array.layout or layout
    elif axes is None and layout:
        names = parse_axes(layout_axes(layout, array, what), keep_band)
    else:
        names = name_axes(array, what, axes)
    return SlotArray(what, replace(array.with_rank(len(names)), layout=layout), names)


def _caution_on_real(array: SlotArray, first: np.ndarray) -> str | None:
    """A sign that real values were misread as amplitudes."""
    if first.size == 1:
        return None
    if layout := array.stored.layout:
        return (
            f"is real, but the channels of the {layout} layout are complex. If it is only their real part, save both "
            "parts; for two arrays in a file, give --variable REAL,IMAG."
        )
    if kinds := likely_gains(first):
        sign = "negative" if first.min() < 0 else "positive"
        return f"holds only {sign} real numbers, which were read as amplitudes. {advice_on(kinds)}"
    if "station" in array.names and "antenna" not in array.names:
        return f"holds a real number for each station and user, which was read as an amplitude. {advice_on(['db'])}"
    if array.stored.shape[0] == 2 and array.names[0] == "slot" and len(array.names) > 2:
        return (
            "is real, and its first axis of length 2 was read as slots. If that holds the real and the imaginary "
            "part, name it complex in --axes."
        )
    return None


def _with_user_antennas(array: SlotArray, count: int) -> SlotArray:
    if "user_antenna" in array.names:
        if array.length("user_antenna") != count:
            raise InputError(f"{array.what} has a user_antenna axis of another length. Leave out --user-antennas.")
        return array
    if array.length("user") % count:
        raise InputError(
            f"{array.what} has {array.length('user')} rows of users, which --user-antennas {count} does not divide. "
            "Give each user that many rows in turn, or check the axes."
        )
    return replace(array, rows_per_user=count)


def _with_subbands(array: SlotArray, count: int | None) -> SlotArray:
    if not array.band and count != 1:
        raise InputError(
            f"{array.what} has no axis of subcarriers or subbands. Name one in --axes, or leave out --subbands."
        )
    if (count or 0) > array.length("subband"):
        raise InputError(f"{array.what} has only {array.length('subband')} subbands. Ask for at most that many.")
    return replace(array, subbands=count)


def _from_memory(source: Any) -> StoredArray:
    """A list of arrays is stacked, and a list of such lists is a grid. Tensors and xarray's arrays are taken too."""
    if isinstance(source, list | tuple) and source and _holds_arrays(source):
        return stack_of([_from_memory(part) for part in source], "The arrays")
    try:
        values = np.asarray(source.detach().cpu().resolve_conj() if hasattr(source, "detach") else source)
    except (ValueError, TypeError):
        raise InputError("The channels are not a regular array. Give rows of equal length.") from None
    return in_memory(values, tuple(map(str, getattr(source, "dims", ()))))


def _as_pair(array: StoredArray, axes: Sequence[str] | None, layout: str | None) -> StoredArray:
    """Two real arrays as one complex one, where the axes name those of each and leave none for the pair."""
    if array.grid != (2,) or (layout is not None and axes is None) or not are_parts(*array.parts):
        return array
    part = array.parts[0]
    names = axes or own_axes(part) or ()
    return paired(*array.parts) if len(names) == len(part.shape) and "complex" not in names else array


def _holds_arrays(items: Any) -> bool:
    while isinstance(items, list | tuple) and items:
        items = items[0]
    return bool(getattr(items, "shape", ()))


def _station_antennas(array: SlotArray, antennas: tuple[int, ...] | None, one_station: bool) -> IntArray:
    own = array.station_antennas
    total, has_both_axes = int(own.sum()), len(own) > 1 and "antenna" in array.names
    if antennas is None:
        return own if one_station or "station" in array.names else np.ones(total, np.int64)
    given = list(antennas)
    if len(given) == 1 and total % given[0] == 0:
        given *= total // given[0]
    if sum(given) != total:
        typed = ",".join(map(str, antennas))
        raise InputError(
            f"{array.what} has {total} antennas, which is not what antennas {typed:.60} adds up to. "
            "Give one count that divides them, or each station's, such as 4,2,2 for 8; or check the axes."
        )
    if has_both_axes and given != own.tolist():
        raise InputError(f"{array.what} has a station axis, which sets the antennas of each. Leave out --antennas.")
    return np.array(given)
