"""The kinds of station: their settings, and which channel model each follows."""

from collections.abc import Mapping
from dataclasses import MISSING
from typing import Any

from beamhaul.errors import InputError
from beamhaul.network.tr38901.antennas import Array
from beamhaul.network.tr38901.scenarios import SCENARIOS
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, SettingError, Settings, setting, under
from beamhaul.settings.kinds import COUNT, DISTANCE, LOSS, OptionalQuantity, Quantity, one_of, whole
from beamhaul.settings.signatures import Accepts

Tables = Mapping[str, Mapping[str, object]]

MACRO, PICO = "macro", "pico"
PAPER = "paper"
CHANNEL_MODEL = one_of((PAPER, *SCENARIOS))
# The settings of a tier that only one kind of model has.
ONLY_OF_PAPER = frozenset({"path_loss", "path_loss_slope"})
ONLY_OF_STANDARD = frozenset({"array", "elements", "height", "azimuth", "tilt", "electrical_tilt"})

_ALL_ROUND: dict[str, object] = {"antenna_gain": "15 dBi", "shadowing": "8 dB"}
PAPER_TIERS: dict[str, dict[str, object]] = {
    MACRO: dict(_ALL_ROUND, power="43 dBm", path_loss="128.1 dB", path_loss_slope="37.6 dB", min_distance="35 m"),
    PICO: dict(_ALL_ROUND, power="30 dBm", path_loss="140.7 dB", path_loss_slope="36.7 dB", min_distance="10 m"),
}
_SIZES = {"antennas", "array"}


class Tier(Settings):
    """A tier, which is a kind of station."""

    channel_model: str = setting(CHANNEL_MODEL, "Of its stations.", otherwise="the network's")
    antennas: int = setting(COUNT, "Of each of its stations.", 1)
    sectors: int = setting(whole(1, 12), "The stations, evenly turned, of a place that gives no azimuth.", 1)
    power: OptionalQuantity = setting(kinds.POWER, "Of each antenna, or of each station, as power_limit says.")
    antenna_gain: OptionalQuantity = setting(kinds.GAIN, "Of one antenna at its peak, with all its elements.")
    shadowing: OptionalQuantity = setting(LOSS, "Its standard deviation.")
    min_distance: Quantity = setting(
        DISTANCE, "Users of a hexagonal network keep it, and nearer users of a site list count as that far.", MISSING
    )
    path_loss: OptionalQuantity = setting(LOSS, "At 1 km and 2 GHz.")
    path_loss_slope: OptionalQuantity = setting(LOSS, "For each tenfold distance.")
    array: Accepts[str | None, Array | None] = setting(
        Kind("RxCxP", Array.parse, str),
        "Its antennas as rows x columns x polarisations, such as 2x8x2.",
        otherwise="cross-polarised pairs in rows of 8",
    )
    elements: int | None = setting(
        whole(1, 64),
        "In the column that each antenna feeds.",
        otherwise="under UMa and RMa, as many as make a panel 8 high; else 1",
    )
    height: OptionalQuantity = setting(DISTANCE, "Above the ground.", otherwise="the model's")
    azimuth: OptionalQuantity = setting(
        kinds.AZIMUTH, "Of its first sector, clockwise from north.", otherwise="a lone station radiates all round"
    )
    tilt: OptionalQuantity = setting(kinds.TILT, "Of the panel, downwards.", otherwise="the model's")
    electrical_tilt: OptionalQuantity = setting(kinds.TILT, "Of a column's beam, beyond that.", otherwise="0")

    def _completed(self, given: dict[str, Any]) -> dict[str, Any]:
        with under("array"):
            return ({"antennas": Array.parse(given["array"], "array").antennas} if "array" in given else {}) | given

    def _check(self) -> None:
        scenario = SCENARIOS.get(self.channel_model)
        for name in sorted(self.given.keys() & (ONLY_OF_PAPER if scenario else ONLY_OF_STANDARD)):
            raise no_part_of(self.channel_model, name)
        if self.array and self.array.antennas != self.antennas:
            raise InputError(
                f"The array {self.array} has {self.array.antennas} antennas, not {self.antennas}. Give one."
            )
        if scenario:
            check_range("height", self.height, scenario.heights_m, self.channel_model)
            check_range("min_distance", self.min_distance, scenario.distances_m, self.channel_model)


def check_range(name: str, value: float | None, limits: tuple[float, float], model: str, unit: str = "m") -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise SettingError(
            (name,),
            f"{name} is {value:g} {unit}, and {model} holds from {limits[0]:g} to {limits[1]:g} {unit}. Give a value "
            f"in that range, or another channel_model; {PAPER!r} has no such limit.",
        )


def _tiers(value: object, name: str) -> dict[str, Any]:
    """What each tier changes, by its name in lower case. The network completes them."""
    if not isinstance(value, Mapping):
        raise kinds.refusal(name, value, "Give a table for each tier, such as {'pico': {'power': '33 dBm'}}.")
    tiers = {str(tier).lower(): table.given if isinstance(table, Tier) else table for tier, table in value.items()}
    for tier, table in tiers.items():
        with under(tier):
            if not isinstance(table, Mapping):
                raise kinds.refusal(tier, table, f"Give a table of: {', '.join(Tier.declared)}.")
    return tiers


TIERS = Kind("TABLE", _tiers)


def tiers_over(earlier: Tables, changes: Tables) -> dict[str, dict[str, object]]:
    """The `earlier` tiers, changed setting by setting. A change displaces what would contradict it."""
    tiers = {}
    for name in {**earlier, **changes}:
        table, change = earlier.get(name, {}), changes.get(name, {})
        displaced = _SIZES if _SIZES & change.keys() else set()
        table = for_model(table, change["channel_model"]) if change.get("channel_model") else table
        tiers[name] = {key: value for key, value in table.items() if key not in displaced} | dict(change)
    return tiers


def for_model(table: Mapping[str, object], model: object) -> dict[str, object]:
    """A tier's settings without its model, and without those that would not hold under this one."""
    was_paper = is_paper(table["channel_model"]) if table.get("channel_model") else bool(ONLY_OF_PAPER & table.keys())
    displaced = set(ONLY_OF_STANDARD if is_paper(model) else ONLY_OF_PAPER)
    if was_paper and not is_paper(model):
        displaced |= {*_ALL_ROUND, "min_distance"}
    return {key: value for key, value in table.items() if key not in {"channel_model", *displaced}}


def models_of(tiers: Tables, named: object, usual: str) -> dict[str, str]:
    """By tier: its own model; or else the network's, if that is `named`.

    Otherwise a macro has the `usual` one, and other tiers the paper's beside it or else UMi. Whoever gives a path loss
    and names no model means the paper's.
    """
    own = {}
    for name, table in tiers.items():
        with under("tiers"), under(name), under("channel_model"):
            if table.get("channel_model") is not None:
                own[name] = CHANNEL_MODEL.read(table["channel_model"], "channel_model")
            elif ONLY_OF_PAPER & table.keys():
                usual = PAPER
    with under("channel_model"):
        common = None if named is None else CHANNEL_MODEL.read(named, "channel_model")
    macro = own.get(MACRO, common or usual)
    others = common or (PAPER if macro == PAPER else "UMi")
    return {MACRO: macro} | {name: own.get(name, others) for name in (PICO, *tiers) if name != MACRO}


def is_paper(model: object) -> bool:
    return str(model).lower() == PAPER


def no_part_of(model: str, name: str) -> SettingError:
    """The refusal of a setting that only the other kind of channel model has."""
    other = "of TR 38.901, such as 'UMa'" if model == PAPER else repr(PAPER)
    reason = f"{name} is no part of the model {model!r}."
    return SettingError((name,), f"{reason} Leave it out, or give a channel_model {other}.")
