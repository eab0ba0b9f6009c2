import math
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beamhaul import BeamhaulWarning, InputError, units


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (units.parse_power, "30 dBm", 1.0),
        (units.parse_power, "−10dBW", 0.1),
        (units.parse_power, "200 µW", 2e-4),
        (units.parse_power, "0", 0.0),
        (units.parse_rate, "1.2 Gbit/s", 1.2e9),
        (units.parse_rate, "80mbps", 80e6),
        (units.parse_rate, "inf", math.inf),
        (lambda text: units.parse_rate(text, 10e6), "2 bit/s/Hz", 20e6),
        (lambda text: units.parse_noise(text, 10e6), "-150 dBm/Hz", 1e-11),
        (lambda text: units.parse_noise(text, 10e6), "-90dBm/MHz", 1e-11),
        (units.parse_frequency, "180 kHz", 180e3),
        (units.parse_distance, "0.8km", 800.0),
        (units.parse_decibels, "-3 dB", -3.0),
    ],
)
def test_quantities(parse, text, value):
    assert parse(text) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (units.parse_power, "43", "no unit"),
        (units.parse_power, "43 dB", "not one of its units"),
        (units.parse_power, "1 MW", "megawatts"),
        (units.parse_power, "-1W", "negative"),
        (units.parse_power, "1e9dBm", "not finite"),
        (units.parse_power, "0,1W", "decimal point"),
        (units.parse_rate, "10 MB/s", "bytes"),
        (units.parse_rate, "nan", "does not start with a number"),
        (units.parse_frequency, "0Hz", "above zero"),
        (units.parse_decibels, "9", "no unit"),
    ],
)
def test_what_could_be_misread_is_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_lists():
    assert units.split_values("80/40 Mbit/s") == ["80 Mbit/s", "40 Mbit/s"]
    assert units.split_values("43dBm,2x1W") == ["43dBm", "1W", "1W"]
    assert units.split_values("43dBm,30") == ["43dBm", "30"]


@pytest.mark.parametrize("text", ["40/20,80/40Mbps", "40/20,80/40,120/60,240/120Mbps", "4/2/1,8/4/2,16/8/4Gbps"])
def test_commas_between_capacities_with_tiers_are_not_questioned(text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        units.question_commas(text)
    assert not caught


@pytest.mark.parametrize("text", ["2,5/1Gbps", "4/2,5Gbps"])
def test_a_comma_beside_one_slash_is_questioned(text):
    with pytest.warns(BeamhaulWarning, match="For one number, write 2.5"):
        units.question_commas(text)


@given(st.floats(1e-15, 1e13))
def test_what_is_printed_reads_back(value):
    assert units.parse_rate(units.format_rate(value)) == pytest.approx(value, rel=1e-3, abs=0)
    assert units.parse_power(units.format_power(value)) == pytest.approx(value, rel=2e-3, abs=0)
