"""What an editor and the reference show of the public names is complete, and true."""

import dataclasses
import inspect
import re
import typing

import pytest

import beamhaul
from beamhaul.settings.declaring import Settings

PUBLIC = {name: getattr(beamhaul, name) for name in beamhaul.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
RECORDS = {name: each for name, each in PUBLIC.items() if dataclasses.is_dataclass(each)}


def parameters(function):
    return set(inspect.signature(function).parameters)


def explained(*things):
    return {name for each in things for name in re.findall(r"^    \**(\w+): ", inspect.getdoc(each), re.MULTILINE)}


def own_types(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("beamhaul."):
        yield hint
    for part in typing.get_args(hint):
        yield from own_types(part)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_names_and_types_every_keyword(name):
    listed = inspect.signature(FUNCTIONS[name]).parameters.values()
    vague = [each for each in listed if each.kind is each.VAR_KEYWORD or each.annotation in (each.empty, typing.Any)]
    assert vague == []


def test_a_misspelt_keyword_still_gets_a_suggestion():
    assert {"slots", "users_per_cell", "axes"} <= parameters(beamhaul.compare) & parameters(beamhaul.plan)
    with pytest.raises(beamhaul.InputError, match="Did you mean 'slots'"):
        beamhaul.compare(slot=3)


def test_every_type_that_a_caller_receives_is_public():
    answers = [record for record in RECORDS.values() if not issubclass(record, Settings)]
    hints = [inspect.signature(function).return_annotation for function in FUNCTIONS.values()]
    hints += [hint for record in answers for hint in typing.get_type_hints(record, localns=PUBLIC).values()]
    received = {kind for hint in hints for kind in own_types(hint)}
    assert {beamhaul.Plan, beamhaul.Verdict, beamhaul.Status} <= received <= set(PUBLIC.values())


@pytest.mark.parametrize("name", RECORDS)
def test_every_field_of_a_record_is_explained(name):
    record = RECORDS[name]
    bases = [base for base in record.__mro__ if base in RECORDS.values()]
    assert explained(*bases) == {field.name for field in dataclasses.fields(record)}


@pytest.mark.parametrize("name", [name for name, each in FUNCTIONS.items() if "Args:" in each.__doc__])
def test_every_argument_is_explained(name):
    assert explained(FUNCTIONS[name]) - {"InfeasibleError"} == parameters(FUNCTIONS[name])


def test_a_warning_points_at_the_callers_own_line(tmp_path):
    (tmp_path / "gains.csv").write_text("-90,0\n-100,-80\n")
    link = {"channel": [[1.0]], "power_w": 1.0, "noise_w": 1.0, "fronthaul_bps": 2.0}
    gains = {"gains": "db", "axes": "user,station", "power": 1, "noise": 1e-3}
    for call in (
        lambda: beamhaul.Problem(**link | {"noise_w": 1e9}),
        lambda: beamhaul.Problem(**link).replace(noise_w=1e9),
        lambda: beamhaul.ChannelNetwork(channels=tmp_path / "gains.csv", **gains).problem(),
        lambda: beamhaul.solve(beamhaul.Problem(**link | {"channel": [[1.0], [0.0]]}), "hybrid", goal="max-min"),
    ):
        with pytest.warns(beamhaul.BeamhaulWarning) as caught:
            call()
        assert {(each.filename, each.lineno) for each in caught} == {(__file__, call.__code__.co_firstlineno)}
