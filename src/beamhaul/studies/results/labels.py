"""A variable of the results with its meaning."""

from typing import Any

import numpy as np
import xarray as xr


def labelled(axes: str | tuple[str, ...], values: Any, units: str | None, long_name: str) -> xr.Variable:
    return xr.Variable(axes, np.asarray(values), {"long_name": long_name} | ({"units": units} if units else {}))
