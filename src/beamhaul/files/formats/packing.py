"""NetCDF's conventions for missing values and for numbers that are packed into integers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from beamhaul.files.arrays import Array

# What the NetCDF library leaves where a value was never written. Bytes have none, since they need every value.
_NEVER_WRITTEN_FLOAT = 9.969209968386869e36
_NEVER_WRITTEN = {"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63, "u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}


@dataclass(frozen=True)
class Packing:
    """missing: stored values that mark a gap. sign: "u" or "i" where `_Unsigned` overrides the stored type's."""

    missing: tuple[Any, ...]
    sign: str | None
    scale: Any
    offset: Any

    @classmethod
    def of(cls, attribute: Callable[[str], Any], dtype: np.dtype[Any], *, netcdf: bool) -> Self:
        """From a look-up of a variable's attributes that gives None for those that it lacks.

        In plain HDF5, the default fill value of an integer is a number like any other.
        """
        fill, unsigned = attribute("_FillValue"), str(attribute("_Unsigned")).lower()
        if fill is None and netcdf and (default := _NEVER_WRITTEN.get(dtype.str[1:])) is not None:
            fill = dtype.type(default)
        marks = (fill, attribute("missing_value"), _NEVER_WRITTEN_FLOAT)
        missing = tuple(value for mark in marks if mark is not None for value in np.ravel(mark))
        sign = "u" if "true" in unsigned else "i" if "false" in unsigned else None
        return cls(missing, sign, attribute("scale_factor"), attribute("add_offset"))

    def undone(self, values: Array) -> Array:
        """The true values, with NaN for the missing ones."""
        if values.dtype.kind not in "iufc":
            return values
        absent = np.isin(values, self.missing)
        if self.sign and values.dtype.kind in "iu":
            values = values.astype(f"{self.sign}{values.dtype.itemsize}")
            absent |= np.isin(values, self.missing)
        if self.scale is not None:
            values = values * np.asarray(self.scale, float).item()
        if self.offset is not None:
            values = values + np.asarray(self.offset, float).item()
        return np.where(absent, np.nan, values) if absent.any() else values
