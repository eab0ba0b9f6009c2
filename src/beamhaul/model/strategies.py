"""The strategies by name, and how each uses the fronthaul."""

from dataclasses import dataclass

from beamhaul.errors import unknown_name


@dataclass(frozen=True)
class Strategy:
    name: str
    shares: bool = False
    """Links may carry users' data."""
    compresses: bool = False
    """Links may carry quantized signals."""
    fixed_codebook: bool = False
    """The quantizer spans `power_w`, not the power of the signal."""
    limited: bool = True
    """`fronthaul_bps` applies."""
    cooperates: bool = True
    """Several stations may serve one user."""


_BY_NAME = {
    strategy.name: strategy
    for strategy in (
        Strategy("data-sharing", shares=True),
        Strategy("compression", compresses=True),
        Strategy("compression-fixed", compresses=True, fixed_codebook=True),
        Strategy("hybrid", shares=True, compresses=True),
        Strategy("full-cooperation", shares=True, limited=False),
        Strategy("no-cooperation", shares=True, limited=False, cooperates=False),
    )
}

STRATEGIES = tuple(_BY_NAME)


def strategy_named(name: str) -> Strategy:
    if not isinstance(name, str) or name not in _BY_NAME:
        raise unknown_name("strategy", name, STRATEGIES)
    return _BY_NAME[name]
