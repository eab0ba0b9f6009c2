"""The least fronthaul that reaches a target."""

# What a target can be set on, and its name in a study's summary.
PLAN_METRICS = {
    "sum-rate": "sum_rate_bps",
    "median": "median_rate_bps",
    "5th-percentile": "p5_rate_bps",
    "weighted-sum-rate": "weighted_sum_rate_bps",
}
