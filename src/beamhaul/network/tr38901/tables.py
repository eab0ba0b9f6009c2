"""Table 7.5-6: the parameters of each scenario with a line of sight, without one, and from outdoors to indoors."""

from typing import NamedTuple

LOS, NLOS, O2I = 0, 1, 2

Spread = tuple[float, float, float, float]
"""Of its log₁₀: the mean, its rise with the log₁₀ of the frequency, the standard deviation, and the rise of that."""


class State(NamedTuple):
    """Delays are in seconds and angles in degrees. Departure and arrival are in azimuth. Pairs are mean and deviation.

    cluster_delay_ns: a spread, and its rise with the log₁₀ of the frequency.
    correlations: of shadowing, K, the spreads of delay, departure and arrival, and that of the zenith of departure.
        They are the upper triangle, row by row.
    """

    delay: Spread
    departure: Spread
    arrival: Spread
    rice_factor_db: tuple[float, float]
    cross_polarisation_db: tuple[float, float]
    shadowing_db: float
    shadowing_distance_m: float
    clusters: int
    delay_scaling: float
    cluster_shadowing_db: float
    cluster_delay_ns: tuple[float, float]
    cluster_departure: float
    cluster_arrival: float
    correlations: tuple[float, ...]


# Tables 7.5-2 and 7.5-4: by the number of clusters, the scaling of azimuths and of zeniths.
ANGLE_SCALING = {
    10: (1.09, 0.957),
    11: (1.123, 1.031),
    12: (1.146, 1.104),
    15: (1.211, 1.1088),
    19: (1.273, 1.184),
    20: (1.289, 1.178),
}
# Table 7.5-3: a ray's offset from its cluster, either way, over the cluster's spread.
RAY_OFFSETS = (0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551)
# Table 7.5-5: the delay that goes with each of those, over the cluster's spread of delay.
RAY_DELAYS = (0, 0, 0, 0, 1.28, 1.28, 2.56, 2.56, 1.28, 0)

# fmt: off
UMA = (
    State((-7.067, -0.0794, 0.57, 0.026), (0.92, 0, 0.31, 0), (1.76, 0, 0.19, 0), (9, 3.5), (8, 4), 4, 37,
          12, 2.5, 3, (6.5622, -3.4084), 3.58, 11,
          (0, -0.4, -0.5, -0.5, 0, -0.4, 0, -0.2, 0, 0.4, 0.8, -0.2, 0, 0.5, -0.3)),
    State((-6.47, -0.134, 0.39, 0), (1.09, 0, 0.44, 0), (2.04, -0.25, 0.17, -0.03), (0, 0), (7, 3), 6, 50,
          20, 2.3, 3, (6.5622, -3.4084), 1.8, 15,
          (0, -0.4, -0.6, 0, 0, 0, 0, 0, 0, 0.4, 0.6, -0.5, 0.4, 0.5, 0)),
    State((-6.62, 0, 0.32, 0), (0.58, 0, 0.7, 0), (1.76, 0, 0.16, 0), (0, 0), (9, 5), 7, 7,
          12, 2.2, 4, (11, 0), 1.8, 8,
          (0, -0.5, 0.2, 0, 0, 0, 0, 0, 0, 0.4, 0.4, -0.6, 0, -0.2, 0)),
)
UMI = (
    State((-7.28, -0.18, 0.39, 0), (1.21, -0.05, 0.29, 0.08), (1.66, -0.07, 0.26, 0.021), (9, 5), (9, 3), 4, 10,
          12, 3, 3, (5, 0), 3, 17,
          (0.5, -0.4, -0.5, -0.4, 0, -0.7, -0.2, -0.3, 0, 0.5, 0.8, 0, 0.4, 0.5, 0)),
    State((-6.87, -0.22, 0.22, 0.19), (1.54, -0.24, 0.33, 0.1), (1.76, -0.07, 0.27, 0.05), (0, 0), (8, 3), 7.82, 13,
          19, 2.1, 3, (11, 0), 10, 22,
          (0, -0.7, 0, -0.4, 0, 0, 0, 0, 0, 0, 0.4, -0.5, 0, 0.5, 0)),
    State((-6.62, 0, 0.32, 0), (1.25, 0, 0.42, 0), (1.76, 0, 0.16, 0), (0, 0), (9, 5), 7, 7,
          12, 2.2, 4, (11, 0), 5, 8,
          (0, -0.5, 0.2, 0, 0, 0, 0, 0, 0, 0.4, 0.4, -0.6, 0, -0.2, 0)),
)
RMA = (
    State((-7.49, 0, 0.55, 0), (0.9, 0, 0.38, 0), (1.52, 0, 0.24, 0), (7, 4), (12, 4), 4, 37,
          11, 3.8, 3, (3.91, 0), 2, 3,
          (0, -0.5, 0, 0, 0.01, 0, 0, 0, 0, 0, 0, -0.05, 0, 0.73, -0.2)),
    State((-7.43, 0, 0.48, 0), (0.95, 0, 0.45, 0), (1.52, 0, 0.13, 0), (0, 0), (7, 3), 8, 120,
          10, 1.7, 3, (3.91, 0), 2, 3,
          (0, -0.5, 0.6, 0, -0.04, 0, 0, 0, 0, -0.4, 0, -0.1, 0, 0.42, -0.18)),
    State((-7.47, 0, 0.24, 0), (0.67, 0, 0.18, 0), (1.66, 0, 0.21, 0), (0, 0), (7, 3), 8, 120,
          10, 1.7, 3, (3.91, 0), 2, 3,
          (0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -0.7, 0.66, -0.55)),
)
INH = (
    State((-7.692, -0.01, 0.18, 0), (1.6, 0, 0.18, 0), (1.781, -0.19, 0.119, 0.12), (7, 4), (11, 4), 3, 10,
          15, 3.6, 6, (3.91, 0), 5, 8,
          (0.5, -0.8, -0.4, -0.5, 0.2, -0.5, 0, 0, 0, 0.6, 0.8, 0.1, 0.4, 0.5, 0)),
    State((-7.173, -0.28, 0.055, 0.1), (1.62, 0, 0.25, 0), (1.863, -0.11, 0.059, 0.12), (0, 0), (10, 4), 8.03, 6,
          19, 3, 3, (3.91, 0), 5, 11,
          (0, -0.5, 0, -0.4, 0, 0, 0, 0, 0, 0.4, 0, -0.27, 0, 0.35, -0.08)),
)
# fmt: on
