import copy

import numpy as np
import pytest

from beamhaul import BeamhaulWarning, InputError, Problem

USUAL = {"channel": np.ones((2, 3)), "power_w": 1.0, "noise_w": 1.0}


def test_defaults_and_single_numbers_are_spread():
    problem = Problem(**USUAL)
    assert problem.channel.shape == (2, 1, 3)
    assert problem.antennas.tolist() == [1, 1, 1]
    assert problem.fronthaul_bps.tolist() == [np.inf] * 3
    assert problem.weights.tolist() == [1, 1]
    assert problem.allowed.shape == (3, 2)


def test_one_number_of_antennas_holds_for_each_station():
    assert Problem(**USUAL | {"channel": np.ones((2, 8))}, antennas=4).antennas.tolist() == [4, 4]


def test_a_problem_cannot_be_changed_even_through_the_callers_array_or_a_copy():
    channel = np.ones((2, 3), complex)
    problem = Problem(**USUAL | {"channel": channel})
    channel[:] = 0
    assert problem.channel.all()
    with pytest.raises(AttributeError):
        problem.weights = 2
    for each in (problem, copy.deepcopy(problem)):
        with pytest.raises(ValueError, match="read-only"):
            each.power_w[0] = 2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"channel": [[1, np.nan, np.nan]]}, r"channel has 2 values that are NaN or infinite, first at \[0, 1\]"),
        ({"channel": np.ones(3)}, r"channel has shape 3\. Give \[user, antenna\]"),
        ({"channel": [[1, 2], [3]]}, "channel is not a regular array"),
        ({"channel": None}, "channel is missing"),
        ({"antennas": [2, 2]}, "antennas adds up to 4, but the last axis of channel has 3"),
        ({"antennas": [1.5, 1.5]}, "whole number"),
        ({"power_w": -10.0}, "power_w is negative.*in watts, not dBm"),
        ({"power_w": "43 dBm"}, "power_w must hold numbers"),
        ({"power_w": [1, 1]}, r"power_w has shape 2\. Give one number, or one for each station \(3\)"),
        ({"power_w": np.inf}, "power_w is infinite"),
        ({"noise_w": 0.0}, "noise_w is zero"),
        ({"fronthaul_bps": np.nan}, "fronthaul_bps is NaN"),
        ({"weights": [1, -1]}, r"weights has 1 value that is negative, first at \[1\]"),
        ({"weights": [1j, 1]}, "weights is complex"),
        ({"allowed": np.ones((2, 3))}, "one for each station and user"),
        ({"allowed": 0.5}, "neither true nor false"),
        ({"power_limit": "stations"}, "Did you mean 'station'"),
        ({"fronthaul": 1e6}, "Did you mean 'fronthaul_bps'"),
        ({"quantizer": "uniform", "quantizer_gap_db": 1.0}, "Give only one of them"),
        ({"format_version": 4}, "Upgrade beamhaul"),
        ({"noise_w": 1e-40}, "SNR of 400 dB"),
    ],
)
def test_a_bad_field_is_named_with_its_remedy(fields, message):
    with pytest.raises(InputError, match=message):
        Problem(**USUAL | fields)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"noise_w": 1e-15}, "SNR of 150 dB"),
        ({"channel": np.full((2, 3), 1e-7)}, "SNR of -140 dB"),
        ({"bandwidth_hz": 1e7, "fronthaul_bps": 80.0}, "not Mbit/s"),
    ],
)
def test_a_likely_slip_of_units_gets_a_warning(fields, message):
    with pytest.warns(BeamhaulWarning, match=message):
        Problem(**USUAL | fields)


def test_a_quantizer_and_a_gap_displace_each_other():
    named = Problem(**USUAL, quantizer_gap_db=1.0).replace(quantizer="uniform")
    assert 10 ** (named.quantizer_gap_db / 10) == pytest.approx(2.72, abs=0.005)
    assert named.replace(quantizer_gap_db=1.0).quantizer is None
