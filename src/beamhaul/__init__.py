"""Optimise and compare fronthaul strategies in the downlink of a cloud radio access network (C-RAN).

`__init__.pyi` lists the whole public surface. Its names load on first use, so that `beamhaul --help` need not wait for
NumPy, Numba or Matplotlib.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
