"""The strategies by name, and how each uses the fronthaul. Other code asks these properties, and compares no names."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from beamhaul.errors import InputError, unknown_name
from beamhaul.model.carrier_fields import CPRI, ETHERNET, LINKS
from beamhaul.model.problem import Problem
from beamhaul.model.quantizers import BLOCK_QUANTIZERS


@dataclass(frozen=True)
class Strategy:
    name: str
    rule: str
    """What `verify` checks, in words."""
    shares: bool = False
    """Fronthaul links may carry users' data."""
    compresses: bool = False
    """Fronthaul links may carry quantized signals."""
    fixed_codebook: bool = False
    """The quantizer spans `power_w`, not the power of the signal."""
    feeds_back: bool = False
    """A quantizer's error may be added to the inputs of later ones."""
    spatial: bool = False
    """The quantizers may be those of ports, each with a beam of its own."""
    coded: bool = False
    """A shared stream's coded bits are sent, and not its data."""
    link: str | None = None
    """That of a functional split, which holds in place of the problem's own."""
    limited: bool = True
    """`fronthaul_bps` applies."""
    cooperates: bool = True
    """Several stations may serve one user."""
    parents: tuple[str, ...] = ()
    """The strategies that `solve` starts it from, and that it is therefore never below."""

    @property
    def only_shares(self) -> bool:
        return self.limited and not self.compresses

    @property
    def only_compresses(self) -> bool:
        return not self.shares

    @property
    def mixes(self) -> bool:
        return self.shares and self.compresses

    @property
    def always_has_ports(self) -> bool:
        """Even an antenna that is its own port then pays for beam weights."""
        return self.spatial and self.only_compresses

    @property
    def is_upper_bound(self) -> bool:
        """No fronthaul could give more."""
        return self.cooperates and not self.limited

    @property
    def contains(self) -> tuple[str, ...]:
        """The other strategies whose every transmission is also one of this, at no more fronthaul."""
        return tuple(other.name for other in _BY_NAME.values() if other != self and self._admits(other))

    @property
    def lineage(self) -> tuple[str, ...]:
        """Its parents, theirs and so on, each once and after its own; and last the strategy itself."""
        return (*dict.fromkeys(name for parent in self.parents for name in _BY_NAME[parent].lineage), self.name)

    def posed(self, problem: Problem) -> Problem:
        """The problem itself; but for a functional split, with that split's link and quantizer."""
        if self.link is None:
            return problem
        if problem.carrier is None:
            raise InputError(f"{self.name} needs a carrier. Give one, such as 'NR 100MHz 30kHz'.")
        changes: dict[str, Any] = {} if problem.link == self.link else {"link": self.link}
        usual = LINKS[self.link].quantizer
        if changes or (usual in BLOCK_QUANTIZERS and problem.quantizer not in BLOCK_QUANTIZERS):
            changes |= {"quantizer": usual, "mantissa_widths": problem.mantissa_widths}
        return problem.replace(**changes) if changes else problem

    def _admits(self, other: "Strategy") -> bool:
        if not (self.limited and other.limited):
            return self.is_upper_bound
        if self.link or other.link:
            return False
        modes = self.shares >= other.shares and self.compresses >= other.compresses and self.spatial >= other.spatial
        return modes and self.fixed_codebook <= other.fixed_codebook and self.feeds_back >= other.feeds_back


_FITS = "within the fronthaul"
_SHARING = Strategy("data-sharing", f"every serving link is shared, {_FITS}", shares=True)
COMPRESSION = Strategy(
    "compression", f"every serving link is compressed, with adaptive codebooks, {_FITS}", compresses=True
)
_FIXED = Strategy(
    "compression-fixed",
    f"every serving link is compressed, with codebooks that span power_w, {_FITS}",
    compresses=True,
    fixed_codebook=True,
)
ANY_MIX = Strategy(
    "hybrid",
    f"any mix of shared and compressed links, {_FITS}",
    shares=True,
    compresses=True,
    parents=(_SHARING.name, COMPRESSION.name),
)
FULL_COOPERATION = Strategy("full-cooperation", "the fronthaul is NOT checked", shares=True, limited=False)
_ALONE = Strategy(
    "no-cooperation",
    "one station for each user, and the fronthaul is NOT checked",
    shares=True,
    limited=False,
    cooperates=False,
)
_MULTIVARIATE = Strategy(
    "compression-multivariate",
    f"every serving link is compressed, with error feedback between the quantizers, {_FITS}",
    compresses=True,
    feeds_back=True,
    parents=(COMPRESSION.name,),
)
ANY_FEEDBACK = Strategy(
    "hybrid-multivariate",
    f"any mix of shared and compressed links, with error feedback between the quantizers, {_FITS}",
    shares=True,
    compresses=True,
    feeds_back=True,
    parents=(ANY_MIX.name, _MULTIVARIATE.name),
)

_SPATIAL = Strategy(
    "compression-spatial",
    f"every serving link is compressed, on ports that have beams of their own, {_FITS}",
    compresses=True,
    spatial=True,
    parents=(COMPRESSION.name,),
)
ANY_PORTS = Strategy(
    "hybrid-spatial",
    f"any mix of shared and compressed links, on antennas or on ports that have beams of their own, {_FITS}",
    shares=True,
    compresses=True,
    spatial=True,
    parents=(ANY_MIX.name, _SPATIAL.name),
)
_SPLITS = (
    Strategy("split-8", f"each antenna's time samples go over CPRI, {_FITS}", compresses=True, link=CPRI),
    Strategy(
        "split-7-2x-a",
        f"each antenna's resource elements go in block floating point, {_FITS}",
        compresses=True,
        link=ETHERNET,
    ),
    Strategy(
        "split-7-2x-b",
        f"each port's resource elements go in block floating point, with its weights, {_FITS}",
        compresses=True,
        spatial=True,
        link=ETHERNET,
    ),
    Strategy(
        "split-7-2x-b-modulation",
        f"each serving link gets its stream's coded bits and weights, {_FITS}",
        shares=True,
        coded=True,
        link=ETHERNET,
    ),
    Strategy("split-6", f"each serving link gets its stream's data and weights, {_FITS}", shares=True, link=ETHERNET),
)
_PLAIN = (_SHARING, COMPRESSION, _FIXED, ANY_MIX, FULL_COOPERATION, _ALONE)
_BY_NAME = {each.name: each for each in (*_PLAIN, _MULTIVARIATE, ANY_FEEDBACK, _SPATIAL, ANY_PORTS, *_SPLITS)}

ALL_STRATEGIES = tuple(_BY_NAME)
STRATEGIES = tuple(name for name, each in _BY_NAME.items() if each.link is None)
"""The names of the built-in strategies that any problem can have. The functional splits need a carrier."""
SPLITS = tuple(each.name for each in _SPLITS)
USUAL_STRATEGIES = (*ANY_MIX.parents, ANY_MIX.name, FULL_COOPERATION.name)


def strategy_named(name: str) -> Strategy:
    if not isinstance(name, str) or name not in _BY_NAME:
        raise unknown_name("strategy", name, ALL_STRATEGIES)
    return _BY_NAME[name]


def widest_rules(error_feedback: object, port_beams: object) -> Strategy:
    """Those for a transmission that names no strategy, by whether it has error feedback or ports."""
    return ANY_PORTS if port_beams is not None else ANY_MIX if error_feedback is None else ANY_FEEDBACK


def first_that(holds: Callable[[Strategy], bool], names: Sequence[object]) -> int | None:
    """The place in `names` of the first of `STRATEGIES` for which this holds, or else of the last such split."""
    known = (*STRATEGIES, *reversed(SPLITS))
    return next((names.index(name) for name in known if name in names and holds(_BY_NAME[name])), None)


def opposites_in(names: Sequence[object]) -> tuple[int, int] | None:
    """The places of a strategy that only shares and of one that only compresses, if there are both."""
    sharing = first_that(lambda each: each.only_shares, names)
    compression = first_that(lambda each: each.only_compresses, names)
    return None if sharing is None or compression is None else (sharing, compression)
