"""The beamformer subproblem as arrays, and the room in which it is solved.

Beams are rows. With T the targets, C = Tᴴ T + a diagonal, Γ the SNR gap and b the gains, the subproblem is

    minimise    Σ_k [w_k C w_kᴴ − (1 − 1/Γ) |w_k T_kᴴ|² − 2 b_k Re w_k T_kᴴ] + Σ_i C_ii q_i
    subject to  each limit's load ≤ its budget.

That is Σ α ρ e but for a constant. The limits are the power limits and then, if sharing has a cost, the stations.
"""

from typing import NamedTuple

from beamhaul.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from beamhaul.solvers.records import Record, array


class Objective(NamedTuple):
    """What the receivers u_k and the MSE weights ρ_k fix."""

    targets: ComplexArray
    """[user, antenna], T_k = √(Γ α_k ρ_k) conj(u_kᴴ H_k)."""
    gains: FloatArray
    """[user], b_k = √(α_k ρ_k / Γ)."""
    gram: ComplexArray
    """[antenna, antenna], C. Its diagonal includes the cost of sending into unknown channels."""
    snr_gap: float


class Limits(NamedTuple):
    """What a strategy fixes."""

    row_of: IntArray
    """[antenna], its power limit; then [antenna] again, its station's limit, if serving links have a cost."""
    budget: FloatArray
    """[limit]"""
    share_cost: FloatArray
    """[user, antenna], β R̂, the fronthaul that a unit of shared power takes; infinite where it is not allowed."""
    noise_ratio: FloatArray
    """[antenna], κ in q = κ Σ_k |w_k|². The budget is for the signal alone."""
    tangent: FloatArray
    """[antenna], the γ of Algorithm 3, where q is a variable and beams are split in two; otherwise 0."""
    quantizer_gap: float
    common: bool
    """All users have the same diagonal loading, at least on their compressed beams, so one inverse serves them."""
    split: bool
    """Shared beams are solved apart from the compressed ones, which are common."""


class Point(NamedTuple):
    """Multipliers, and the minimiser of the Lagrangian there."""

    multipliers: FloatArray
    """[limit], λ and then μ."""
    beams: ComplexArray
    """[user, antenna]"""
    noise: FloatArray
    """[antenna]"""
    load: FloatArray
    """[limit]"""
    cost: FloatArray
    """[user, antenna], the fronthaul that a unit of the serving link's power takes, at the best split."""
    bend: FloatArray
    """[user], η in M_k⁻¹ = (C + loading)⁻¹ + η w_kᴴ w_k."""


class Clusters(Record):
    """The systems x_k (matrix + diag(price · cost_k)) = right_k, and room to solve one of them."""

    matrix: ComplexArray = array(complex, "antenna", "antenna")
    price: FloatArray = array(float, "antenna")
    cost: FloatArray = array(float, "user", "antenna")
    """Infinite where x must be 0."""
    members: IntArray = array(int, "antenna")
    factor: ComplexArray = array(complex, "antenna", "antenna")
    weak: FloatArray = array(float, "antenna")
    residual: ComplexArray = array(complex, "antenna")
    local: ComplexArray = array(complex, "antenna")


class Common(Record):
    """What all users have in common."""

    inverse: ComplexArray = array(complex, "antenna", "antenna")
    ridge: FloatArray = array(float, "antenna")
    loading: FloatArray = array(float, "antenna")
    """λ + κ C_ii"""
    compressed_loading: FloatArray = array(float, "antenna")
    """Y"""
    power: FloatArray = array(float, "antenna")
    fronthaul: FloatArray = array(float, "antenna")
    rows: ComplexArray = array(complex, "user", "antenna")


class Curvature(Record):
    """Minus the dual's Hessian, perhaps from an earlier point, and room to compute it."""

    matrix: FloatArray = array(float, "limit", "limit")
    """In the lower triangle."""
    tracked: BoolArray = array(bool, "limit")
    """The limits that the matrix holds. The others were far from binding."""
    columns: IntArray = array(int, "column")
    """The entries of `row_of` that are tracked."""
    touched: IntArray = array(int, "column")
    """The limits that one cluster touches."""
    paired: ComplexArray = array(complex, "user", "column")
    products: ComplexArray = array(complex, "column", "column")
    square: FloatArray = array(float, "user or limit", "limit")


class Walk(Record):
    """The way of the multipliers."""

    origin: FloatArray = array(float, "limit")
    move: FloatArray = array(float, "limit")
    floor: FloatArray = array(float, "limit")
    earlier: FloatArray = array(float, "limit")
    """Where the subproblem before the last one ended."""
    deepest: FloatArray = array(float, "limit")
    """The bound on the move."""
    gradient: FloatArray = array(float, "limit")
    right: FloatArray = array(float, "limit")
    free: IntArray = array(int, "limit")
    held: IntArray = array(int, "limit")


Room = tuple[Clusters, Common, Curvature, Walk]


def room_for(users: int, antennas: int, limits: Limits) -> Room:
    """Work arrays for up to so many users."""
    order = len(limits.budget)
    sizes = {"user": users, "antenna": antennas, "limit": order, "column": len(limits.row_of)}
    return Clusters(sizes), Common(sizes), Curvature(sizes | {"user or limit": max(users, order)}), Walk(sizes)
