"""The beams and the noise that minimise the Lagrangian at given multipliers, and the loads that they cause.

Each beam is a multiple of x_k = T_k (C + diag(d_k))⁻¹, by Sherman-Morrison. The strategies differ in the loading d_k:

    compression     λ + κ C_ii, the same for all users
    Algorithm 1     λ + X_k, with X_k = μ β R̂_k
    Algorithm 3     λ + X_k Y / (X_k + Y), with Y = μ γ Γq

Algorithm 3's compressed beams have the common loading λ + Y. Eliminating them, with B = C + diag(λ + Y), leaves a
system like Algorithm 1's for the shared beams: z_k (Y − Y B⁻¹ Y + X_k) = T_k B⁻¹ Y, and x_k = (T_k + z_k Y) B⁻¹.
"""

import math

from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.solvers.algebra import PLAIN, invert, multiply, zgemm
from beamhaul.solvers.compiled import inlined, step
from beamhaul.solvers.paper.subproblem.clusters import factor_cluster, solve_user
from beamhaul.solvers.paper.subproblem.data import Clusters, Common, Limits, Objective, Point

# Up to this condition number, rounding leaves nulls deeper than 180 dB.
_WELL_CONDITIONED = 1e7


@inlined
def minimise(
    objective: Objective,
    limits: Limits,
    point: Point,
    clusters: Clusters,
    common: Common,
    accuracy: float,
    scale: float,
) -> float:
    """Set the point's beams, noise and loads. Returns the dual value, or −inf where rounding leaves none."""
    x = point.beams
    loaded = common.inverse if limits.common else clusters.matrix
    _load(objective.gram, limits, point.multipliers, common, clusters.price, loaded)
    if limits.common:
        if not invert(loaded, len(loaded)):
            return -math.inf
        multiply(x, objective.targets, PLAIN, loaded, PLAIN, len(x), len(loaded), len(loaded))
        _refine(objective, common, x)
    if limits.split:
        _eliminate_compressed(objective.gram, common, clusters.matrix, x)
    if limits.split or not limits.common:
        for k in range(len(x)):
            size = factor_cluster(clusters, clusters.cost[k])
            if size < 0:
                return -math.inf
            right = x[k] if limits.split else objective.targets[k]
            solve_user(clusters, size, right, x[k], objective.gains[k] * objective.snr_gap, accuracy, scale)
    if limits.split:
        _add_shared(objective.targets, common, x)
    value = _scale_beams(objective, point, common) + _sum_loads(objective.gram, limits, point, common)
    return value if math.isfinite(value) else -math.inf


@step
def _load(
    gram: ComplexArray,
    limits: Limits,
    multipliers: FloatArray,
    common: Common,
    price: FloatArray,
    loaded: ComplexArray,
) -> None:
    """Set each antenna's μ, λ + κ C_ii and Y, and put C with the loading that all users have in `loaded`."""
    n = len(gram)
    for i in range(n):
        if len(limits.row_of) > n:
            price[i] = multipliers[limits.row_of[n + i]]
        base = multipliers[limits.row_of[i]] + limits.noise_ratio[i] * gram[i, i].real + common.ridge[i]
        compressed = price[i] * limits.tangent[i] * limits.quantizer_gap if limits.split else 0.0
        common.loading[i], common.compressed_loading[i] = base, compressed
        for j in range(n):
            loaded[i, j] = gram[i, j]
        loaded[i, i] = gram[i, i].real + base + compressed


@step
def _refine(objective: Objective, common: Common, x: ComplexArray) -> None:
    """One step of iterative refinement on x = T B⁻¹, if B is ill-conditioned.

    It is when there are fewer users than antennas and the power limits are slack, as they are at a high SNR. A product
    with the inverse then fills the beams' nulls with rounding, and the objective falls.
    """
    (users, n), residual, condition = x.shape, common.rows, 0.0
    for i in range(n):
        condition = max(condition, objective.gram[i, i].real * common.inverse[i, i].real)
    if condition > _WELL_CONDITIONED:
        multiply(residual, x, PLAIN, objective.gram, PLAIN, users, n, n)
        for k in range(users):
            for i in range(n):
                loading = common.loading[i] + common.compressed_loading[i]
                residual[k, i] = objective.targets[k, i] - residual[k, i] - x[k, i] * loading
        zgemm((PLAIN, PLAIN, n, users, n, 1 + 0j, common.inverse, n, residual, n, 1 + 0j, x, n))


@step
def _eliminate_compressed(gram: ComplexArray, common: Common, matrix: ComplexArray, x: ComplexArray) -> None:
    """Put Y − Y B⁻¹ Y in `matrix`, and turn T B⁻¹ in `x` into T B⁻¹ Y."""
    inverse, y, n = common.inverse, common.compressed_loading, len(gram)
    for i in range(n):
        kept = inverse[i, i].real * common.loading[i]  # 1 − Y_i B⁻¹_ii, without the cancellation.
        for j in range(n):
            kept += inverse[i, j].real * gram[i, j].real + inverse[i, j].imag * gram[i, j].imag
            matrix[i, j] = inverse[i, j] * (-y[i] * y[j])
        matrix[i, i] = y[i] * kept
    for k in range(len(x)):
        for i in range(n):
            x[k, i] *= y[i]


@step
def _add_shared(targets: ComplexArray, common: Common, x: ComplexArray) -> None:
    """Turn z in `x` into (T + z Y) B⁻¹."""
    users, n = x.shape
    for k in range(users):
        for i in range(n):
            common.rows[k, i] = targets[k, i] + x[k, i] * common.compressed_loading[i]
    multiply(x, common.rows, PLAIN, common.inverse, PLAIN, users, n, n)


@step
def _scale_beams(objective: Objective, point: Point, common: Common) -> float:
    """Turn each x_k into its beam, and sum each antenna's power and fronthaul. Returns the beams' part of the dual."""
    beams, targets, power, fronthaul = point.beams, objective.targets, common.power, common.fronthaul
    own_part, value, n = 1 - 1 / objective.snr_gap, 0.0, len(power)
    for i in range(n):
        power[i] = fronthaul[i] = 0.0
    for k in range(len(beams)):
        reach, gain = 0.0, objective.gains[k]
        for i in range(n):
            reach += beams[k, i].real * targets[k, i].real + beams[k, i].imag * targets[k, i].imag
        scale = gain / (1 - own_part * (1.0 if reach > 1 else reach))
        point.bend[k] = own_part / (scale * gain)
        value -= scale * gain * reach
        for i in range(n):
            real, imaginary = beams[k, i].real * scale, beams[k, i].imag * scale
            beams[k, i], sent = complex(real, imaginary), real * real + imaginary * imaginary
            power[i] += sent
            fronthaul[i] += sent * point.cost[k, i]
    return value


@step
def _sum_loads(gram: ComplexArray, limits: Limits, point: Point, common: Common) -> float:
    """Set the noise and each limit's load. Returns the part of the dual from the budgets and the noise."""
    load, row_of, n, value = point.load, limits.row_of, len(gram), 0.0
    for row in range(len(load)):
        load[row] = 0.0
        value -= point.multipliers[row] * limits.budget[row]
    for i in range(n):
        power, fronthaul, tangent = common.power[i], common.fronthaul[i], limits.tangent[i]
        if limits.noise_ratio[i] > 0:
            point.noise[i] = limits.noise_ratio[i] * power
        if tangent > 0:
            price = point.multipliers[row_of[n + i]]
            point.noise[i] = noise = price / (common.loading[i] + gram[i, i].real + price * tangent)
            logarithm = math.log(tangent * noise)
            power += noise
            fronthaul += tangent * noise - 1 - logarithm
            value -= price * logarithm
        load[row_of[i]] += power
        if len(row_of) > n:
            load[row_of[n + i]] += fronthaul
    return value
