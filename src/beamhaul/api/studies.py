"""From whatever `compare` and `plan` are given to a study."""

import re
import warnings
from collections import defaultdict
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from beamhaul.errors import BeamhaulWarning, InputError, unknown_name
from beamhaul.files.kinds import kind_of_source
from beamhaul.files.problems import ProblemSource
from beamhaul.model.goals import goal_named
from beamhaul.network.base import Network
from beamhaul.network.hexagonal import HexagonalNetwork
from beamhaul.network.radio import RadioNetwork
from beamhaul.studies.description.channels import ChannelNetwork
from beamhaul.studies.description.sites import SiteNetwork
from beamhaul.studies.description.study import Study, network_from
from beamhaul.studies.description.study_file import read_study
from beamhaul.studies.fairness import FIXED
from beamhaul.units import question_commas, split_values

StudySource = Study | Network | ProblemSource | None

_KINDS: dict[type[Network], str] = {
    HexagonalNetwork: "a hexagonal network",
    SiteNetwork: "a site list",
    ChannelNetwork: "given channels",
}
_TIER_KEYS = ("power", "antennas")
_WRONG_FILES = {
    "results": "holds results. Draw them with `beamhaul report`, or give a study.",
    "solution": "holds a solution. Check it with `beamhaul verify`, or give its problem.",
}


def as_study(source: object = None, **settings: Any) -> Study:
    """The study of `source`, with `settings` laid over its own. Settings that are None are ignored.

    source: a `Study`, a network, a `Problem`, an array of channels, or the path of a study, a site list, a problem
        file or a channel file; None for the paper's network.
    settings: keywords of `Study`, or of its network.
    """
    settings = {key: value for key, value in settings.items() if value is not None}
    of_study = {key: value for key, value in settings.items() if _belongs_to_study(key, value)}
    of_network = {key: value for key, value in settings.items() if key not in of_study}
    kind = kind_of_source(source, settings)
    if kind in _WRONG_FILES:
        raise InputError(f"{source} {_WRONG_FILES[kind]}")
    if source is None and "network" in of_study:
        source = network_from(of_study.pop("network"))
    study = read_study(Path(source)) if kind == "study" else source  # type: ignore[arg-type]
    if isinstance(study, Study):
        changed: dict[str, Any] = {"network": _changed(study.network, of_network)} if of_network else {}
        return study.replace(**changed | _displaced_by_goal(of_study) | of_study) if settings else study
    return Study(**{"network": _network(source, kind, of_network), **of_study})


def _displaced_by_goal(settings: dict[str, Any]) -> dict[str, Any]:
    """What a study had for its own goal, and that goes with it."""
    if "goal" not in settings:
        return {}
    goal = goal_named(settings["goal"])
    fixed = {"weights": FIXED} if goal.serves_all and "fairness" not in settings else {}
    return fixed | ({} if goal.saves_power else {"required_bps": None})


def _belongs_to_study(key: str, value: object) -> bool:
    """`weights` is the study's rule if it is a word, and the network's own weights if it is numbers."""
    if key == "weights":
        return isinstance(value, str) and re.fullmatch(r"[A-Za-z_ -]+", value) is not None
    return key in Study.model_fields


def _network(source: Any, kind: str | None, settings: dict[str, Any]) -> Network:
    if isinstance(source, Network):
        return _changed(source, settings)
    if source is None:
        return _changed(HexagonalNetwork(), settings)
    if kind == "places":
        plain = {key: value for key, value in settings.items() if key not in (*_TIER_KEYS, "tiers")}
        _check_keys(SiteNetwork, plain)
        if len(plain) == len(settings):
            return SiteNetwork(**{"sites": source} | plain)
        with warnings.catch_warnings(action="ignore", category=BeamhaulWarning):  # This only finds the tiers.
            network = SiteNetwork(**{"sites": source} | plain)
        return _changed(network, settings)
    _check_keys(ChannelNetwork, settings)
    return ChannelNetwork(channels=source, **settings)


def _changed(network: Network, settings: dict[str, Any]) -> Network:
    if not settings:
        return network
    per_tier = {key: settings[key] for key in _TIER_KEYS if key in settings and isinstance(network, RadioNetwork)}
    changes = {key: value for key, value in settings.items() if key not in per_tier}
    _check_keys(type(network), changes)
    if per_tier or "tiers" in changes:
        changes["tiers"] = _tiers(network, changes.get("tiers", {}), per_tier)
    changed = network.replace(**changes)
    if isinstance(changed, SiteNetwork) and (kept := changed.listed_settings & per_tier.keys()):
        message = f"Sites keep the {' and '.join(sorted(kept))} that {changed.sites} gives them. Edit that file."
        warnings.warn(message, BeamhaulWarning, stacklevel=2)
    return changed


def _tiers(network: Network, changes: dict[str, Any], per_tier: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The `changes` to the tiers, with those of `per_tier`, whose values are one for all or one for each tier."""
    names, tiers = network.stations.tier_names, defaultdict[str, dict[str, Any]](dict)
    for name, tier in changes.items():
        tiers[name.lower()].update(tier)
    for key, value in per_tier.items():
        if key == "power" and isinstance(value, str):
            question_commas(value)
        values = split_values(value) if isinstance(value, str) else list(value) if np.ndim(value) else [value]
        if len(values) not in (1, len(names)):
            raise InputError(f"{key} has {len(values)} values. Give one, or one for each tier ({', '.join(names)}).")
        for name, each in zip(names, cycle(values)):
            tiers[name][key] = int(each) if key == "antennas" and str(each).isdecimal() else each
    return dict(tiers)


def _check_keys(kind: type[Network], settings: dict[str, Any]) -> None:
    for key in settings:
        if key in kind.model_fields:
            continue
        if takers := [words for other, words in _KINDS.items() if key in other.model_fields]:
            raise InputError(f"{key} is a setting of {' or '.join(takers)}, not of {_KINDS[kind]}. Leave it out.")
        raise unknown_name("setting", key, [*Study.model_fields, *kind.model_fields])
