"""A setting is declared once, and is then a keyword, a flag and a key of a study file, which all mean the same."""

import inspect
import pickle

import click
import numpy as np
import pytest
from click.testing import CliRunner

import beamhaul
from beamhaul import HexagonalNetwork, InputError, Study
from beamhaul.api import settings as commands
from beamhaul.cli.app import app
from beamhaul.cli.command import Command
from beamhaul.network.settings import HexagonalSettings
from beamhaul.settings.declaring import setting, takes
from beamhaul.settings.kinds import DISTANCE, Quantity
from beamhaul.studies.description.settings import StudySettings
from beamhaul.studies.description.study_file import read_study, study_text

# For each setting of a study on a hexagonal network, another value than the default, and what that needs.
OTHER = {
    "strategies": ("hybrid", {}),
    "fronthaul": ("70/30 Mbps", {}),
    "weights": ("fixed", {}),
    "precision": ("3%", {}),
    "fairness": ("from-cold", {}),
    "drops": ("2", {}),
    "slots": ("1e1", {}),
    "seed": ("5", {}),
    "known_stations": ("2", {}),
    "method": ("thorough", {}),
    "start": ("matched-filter", {"method": "paper"}),
    "channel_error": ("-10 dB", {}),
    "goal": ("max-min", {}),
    "required_bps": ("2 Mbps", {"goal": "min-power", "required_bps": "1 Mbps"}),
    "preset": ("multi-antenna", {}),
    "cells": ("1", {}),
    "cell_distance": ("0.5 km", {}),
    "wrap_around": (False, {}),
    "users_per_cell": ("4", {}),
    "picos_per_cell": ("1", {}),
    "pico_distance": ("100 m", {}),
    "pico_angle": ("10", {}),
    "frequency": ("3.5 GHz", {}),
    "channel_model": ("UMi", {}),
    "noise_figure": ("5 dB", {}),
    "indoors": ("30%", {"channel_model": "UMa"}),
    "high_loss": ("0.5", {"channel_model": "UMa"}),
    "user_height": ("floors", {"channel_model": "UMa"}),
    "merge_sites": (False, {"preset": "uma"}),
    "antennas": ("4,2", {}),
    "user_antennas": ("2", {}),
    "subbands": ("3", {}),
    "power": ("40dBm,20dBm", {}),
    "power_limit": ("station", {}),
    "noise": ("-90 dBm", {}),
    "bandwidth": ("20 MHz", {}),
    "carrier": ("LTE 20MHz", {}),
    "link": ("cpri", {"carrier": "LTE 20MHz"}),
    "tdd": ("DDDSUUDDDD", {"carrier": "LTE 20MHz"}),
    "air_overhead": ("25%", {"carrier": "LTE 20MHz"}),
    "mtu": ("9000", {"carrier": "LTE 20MHz"}),
    "wire_factors": ("1.04,1.1", {"carrier": "LTE 20MHz"}),
    "beam_weight_width": ("12", {"carrier": "LTE 20MHz"}),
    "beam_weight_bundle": ("2", {"carrier": "LTE 20MHz"}),
    "beam_weight_bits": ("0.05", {}),
    "snr_gap": ("3 dB", {}),
    "quantizer": ("uniform", {}),
    "quantizer_gap": ("1 dB", {}),
    "mantissa_widths": ("9,14", {"quantizer": "block-floating-point"}),
    "streams": ("2", {}),
    "max_spectral_efficiency": ("7.4", {}),
    "fading": ("TDL-A", {"subbands": "2"}),
    "delay_spread": ("100 ns", {"subbands": "2"}),
    "trunks": ("cell", {}),
    "multicast": (True, {"trunks": "cell"}),
}


def flags(settings):
    typed = {name.replace("_", "-"): value for name, value in settings.items()}
    switches = {True: "--{}", False: "--no-{}"}
    return [switches.get(value, "--{}={}").format(name, value) for name, value in typed.items()]


def test_the_cases_cover_every_setting_that_bears_on_the_rates():
    declared = {name for name, each in (StudySettings.declared | HexagonalSettings.declared).items() if each.flag}
    assert declared - set(OTHER) == {"title", "short"}


@pytest.mark.filterwarnings("ignore::beamhaul.BeamhaulWarning")
@pytest.mark.parametrize("name", OTHER)
def test_a_keyword_a_flag_a_key_and_a_change_give_one_study(name, tmp_path, monkeypatch):
    value, needs = OTHER[name]
    settings = needs | {name: value}
    usual, changed = Study(**needs), Study(**settings)
    assert usual.replace(**{name: value}).fingerprint == changed.fingerprint != usual.fingerprint

    keys = "\n".join(
        f"{key} = {str(each).lower() if isinstance(each, bool) else repr(each)}" for key, each in settings.items()
    )
    for text in (keys, study_text(changed)):
        (tmp_path / "study.toml").write_text(text)
        assert read_study(tmp_path / "study.toml").fingerprint == changed.fingerprint

    def refuse(study, **_):
        raise InputError(study.fingerprint)

    monkeypatch.setattr("beamhaul.api.compare.compare", refuse)
    assert changed.fingerprint in CliRunner().invoke(app, ["compare", *flags(settings)]).stderr


def test_one_declaration_makes_the_keyword_its_help_the_flag_and_the_key(monkeypatch):
    class Masts(HexagonalSettings):
        """Masts."""

        mast_height: Quantity = setting(DISTANCE, "Above the ground.", "25 m")

    @takes(Masts)
    def height(settings: Masts) -> float:
        """How high."""
        return settings.mast_height

    def show(settings: "Masts"):
        click.echo(settings.mast_height)

    monkeypatch.setattr(commands, "Masts", Masts, raising=False)
    assert (height(), height(mast_height=30), height(mast_height="0.1 km", cells=1)) == (25, 30, 100)
    assert inspect.signature(height).parameters["mast_height"].annotation == str | float
    assert "mast_height: Above the ground. Default: 25 m." in height.__doc__
    assert Masts(mast_height="100 ft").written()["mast_height"] == "30.48 m"
    assert CliRunner().invoke(Command(show), ["--mast-height", "40m"]).stdout == "40.0\n"
    assert "--mast-height DISTANCE  Above the ground." in CliRunner().invoke(Command(show), ["--help"]).stdout


@pytest.mark.parametrize("name", [name for name in app.commands if name != "solve"])
def test_a_command_and_its_function_take_the_same_settings(name):
    command = app.commands[name]
    typed = {each.name for each in command.get_params(click.Context(command)) if each.expose_value} - {
        "json",
        "print_study",
    }
    only_in_python = {"progress", "network", "paper", "tiers", "sites", "channels"}
    assert typed == set(inspect.signature(getattr(beamhaul, name)).parameters) - only_in_python


@pytest.mark.parametrize("flag", ["--gains-db", "--hermitian", "--strategy=hybrid"])
def test_a_setting_has_one_spelling(flag):
    assert "No such option" in CliRunner().invoke(app, ["compare", flag]).stderr


@pytest.mark.parametrize("weights", ["fixed", "Proportional-Fair", "1,2,0.5", [1, 2, 0.5], np.array([1, 2, 0.5])])
def test_weights_are_a_rule_or_the_users_own(weights):
    study = Study(channels=np.ones((3, 2), complex), axes="user,antenna", power="1 W", noise="1 W", weights=weights)
    is_rule = isinstance(weights, str) and weights[0].isalpha()
    assert study.network.user_weights.tolist() == ([1, 1, 1] if is_rule else [1, 2, 0.5])
    assert study.fair == (is_rule and weights != "fixed")


def test_misspelt_weights_are_told_both_choices():
    with pytest.raises(InputError, match=r"weights is 'fair'.* number.* 'proportional-fair' or 'fixed'"):
        Study(weights="fair")


def test_a_later_change_of_one_tier_counts_over_an_earlier_one_of_all():
    network = HexagonalNetwork(antennas=4).replace(tiers={"pico": {"antennas": 2}})
    assert (network.tiers["macro"].antennas, network.tiers["pico"].antennas) == (4, 2)


def test_settings_are_frozen_and_survive_a_pickle():
    study = Study(cells=1, method="paper", paper={"tau": 1e-6})
    assert pickle.loads(pickle.dumps(study)).fingerprint == study.fingerprint
    with pytest.raises(AttributeError):
        study.network.cells = 7
