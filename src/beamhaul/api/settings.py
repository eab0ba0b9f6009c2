"""What each command takes. Its flags and the keywords of its Python function are both made from that."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beamhaul.errors import InputError
from beamhaul.files.catalogues import CatalogueSource
from beamhaul.files.problems import ProblemSource
from beamhaul.files.settings import CapacitySettings, ListSettings, ReadingSettings
from beamhaul.files.writing import StrPath
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import ALL_STRATEGIES, ANY_MIX
from beamhaul.network.base import Network
from beamhaul.settings import kinds
from beamhaul.settings.declaring import Kind, Settings, argument, borrowed, setting
from beamhaul.settings.kinds import COUNT, SWITCH, one_of, where
from beamhaul.settings.signatures import Accepts
from beamhaul.solvers.settings import STARTS, GoalSettings, MethodSettings, PaperSettings, SeedSettings
from beamhaul.studies.description.settings import AnyNetworkSettings, FairnessSettings, StudyAndNetworkSettings
from beamhaul.studies.planning import PLAN_METRICS
from beamhaul.studies.reproduction import FIGURES

if TYPE_CHECKING:  # These are slow to load, and most commands need none of them.
    import xarray as xr

    from beamhaul.studies.description.study import Study
    from beamhaul.studies.running.dispatch import Progress

OptionalPath = Accepts[StrPath | None, Path | None]

TEMPLATES = {"paper": "template.toml", "nr": "template-nr.toml"}

_STRATEGY = one_of(tuple(ALL_STRATEGIES))


class RunSettings(Settings):
    """The run."""

    out: OptionalPath = setting(
        kinds.path("DIR"),
        "The folder for the report and the results. Work is saved there as it goes, and the same call resumes.",
        otherwise="a folder in beamhaul-results/; in Python, compare and plan then keep nothing",
    )
    overwrite: bool = setting(SWITCH, "Replace another study's results in that folder, which is else refused.", False)
    workers: int | None = setting(
        COUNT, "Processes on this machine. The rates do not depend on it.", otherwise="one for each core"
    )
    scheduler: str | None = setting(
        kinds.text("ADDRESS"), "Use the workers of this Dask scheduler, such as tcp://HOST:8786."
    )
    progress: "Callable[[Progress], None] | None" = setting(
        Kind("FUNCTION"), "Called now and then with a Progress.", flag=False
    )

    def _check(self) -> None:
        super()._check()
        if self.workers is not None and self.scheduler is not None:
            raise InputError("A scheduler brings its own workers. Give either workers or scheduler.")


class CompareSettings(RunSettings, StudyAndNetworkSettings):  # type: ignore[misc]
    """What to compare."""

    source: "Study | Network | ProblemSource | None" = argument(
        "FILE",
        "A study, a site list, a problem file or a channel file; in Python also a Study, a network, a Problem or an "
        "array. The other settings override its own.",
        default=None,
        otherwise="the paper's network",
        kw_only=False,
    )


def _money(value: object, name: str) -> float:
    """50.000 is fifty thousand to some, and fifty to others."""
    if isinstance(value, str) and re.search(r",|^\s*[1-9]\d{0,2}\.\d{3}\s*$", value):
        raise kinds.refusal(name, value, "Write it without a thousands separator, such as 50000.")
    return float(kinds.NUMBER.read(value, name))


class PlanSettings(CompareSettings):
    """What to reach."""

    target: str = setting(
        Kind("PERCENT|RATE"), "A percentage of what full cooperation delivers, or a rate such as 2Mbps.", "90%"
    )
    metric: str = setting(one_of(tuple(PLAN_METRICS)), "What must reach the target.", "sum-rate")
    tolerance: float | None = setting(
        where(kinds.NUMBER, lambda fraction: 1e-6 <= fraction <= 1, "Give a fraction from 1e-06 to 1, such as 0.01."),
        "How closely the least fronthaul is found, as a fraction.",
        otherwise="0.0005 for one given channel, 0.005 for several, and 0.02 where channels are drawn",
    )
    catalogue: CatalogueSource | None = setting(
        Kind("FILE"),
        "A table of the sizes that can be bought, with the columns capacity, cost and perhaps cost_per_km; in Python "
        "also a list of mappings. The plan is then the cheapest upgrades of the installed links.",
    )
    budget: Accepts[str | float | None, float | None] = setting(
        where(Kind("MONEY", _money), lambda money: money >= 0, "Give 0 or more."),
        "With a catalogue and in place of a target, the most to spend. The plan is the best that it buys.",
    )

    def _check(self) -> None:
        super()._check()
        if self.budget is not None and self.catalogue is None:
            raise InputError("A budget needs prices. Give a catalogue too.")
        if self.budget is not None and "target" in self.given:
            raise InputError("A plan is for a target or for a budget. Give one of them.")
        if self.catalogue is not None and self.tolerance is not None:
            raise InputError("A catalogue has whole sizes, so a plan of them has no tolerance. Leave it out.")


class SlotSettings(CapacitySettings, SeedSettings, AnyNetworkSettings):
    """The slot."""

    slot: int = setting(kinds.whole(0), "Counted from 0.", 0)


class SolveSettings(MethodSettings, GoalSettings, SlotSettings, PaperSettings):
    """What to solve."""

    source: StrPath | None = argument(
        "FILE",
        "A problem file, a channel file, a study or a site list.",
        default=None,
        otherwise="the paper's network",
        kw_only=False,
    )
    strategy: str = setting(_STRATEGY, "How the fronthaul is used.", ANY_MIX.name)
    start: str = setting(
        kinds.text("FILE|NAME"),
        f"An earlier solution to try too, or the first beams of method paper: {' or '.join(STARTS)}.",
        STARTS[0],
    )
    out: OptionalPath = setting(kinds.path("FILE"), "Write the solution as .npz, .mat or .nc.")
    save_problem: OptionalPath = setting(kinds.path("FILE"), "Write the problem too.")


class VerifySettings(SlotSettings):
    """What to verify."""

    problem: ProblemSource = argument(
        "PROBLEM", "A problem file, or another file with the settings that read it; or a Problem.", kw_only=False
    )
    solution: Solution | Mapping[str, Any] | StrPath = argument(
        "SOLUTION",
        "A .npz, .mat or .nc file of any program; in Python also a Solution, or a mapping with a file's keys. What it "
        "leaves out is derived. If it has required_bps, those rates must be met.",
        kw_only=False,
    )
    strategy: str | None = setting(
        _STRATEGY, "Whose rules apply.", otherwise="those that the solution names, or else a hybrid's"
    )
    symbols: int | None = setting(
        COUNT, "Also send so many QAM symbols, such as 20000, through a real quantizer, the channel and the receivers."
    )
    ofdm: bool | None = setting(
        SWITCH,
        "Quantize the time samples of OFDM symbols, and not the precoded symbols themselves.",
        otherwise="true, but false on the split 7-2x",
    )


class InspectSettings(ReadingSettings, ListSettings, SeedSettings):
    """What to inspect."""

    path: StrPath = argument("FILE", "Any file that beamhaul reads or writes.", kw_only=False)
    coverage: Accepts[StrPath | None, Path | None] = setting(
        kinds.path("FILE"), "Draw the coverage of a site list or a study, as .png, .pdf or .svg."
    )


class InitSettings(Settings):
    """The study to write."""

    path: StrPath = argument("STUDY.toml", "Where to write it.", default="study.toml", kw_only=False)
    template: str = setting(
        one_of(tuple(TEMPLATES)), "The paper's network, or the functional splits on a 100 MHz NR carrier.", "paper"
    )
    overwrite: bool = setting(SWITCH, "Replace a file of that name, which is else refused.", False)


class ReportSettings(Settings):
    """The results to draw."""

    results: "StrPath | xr.Dataset" = argument(
        "RESULTS",
        "A results.nc or its folder; in Python also what compare returns, or a selection of that.",
        kw_only=False,
    )
    out: OptionalPath = setting(kinds.path("DIR"), "The folder to write in.", otherwise="that of the file")
    overwrite: bool = setting(SWITCH, "Replace a report of something else there, which is else refused.", False)


class ReproduceSettings(RunSettings, FairnessSettings):
    """What to reproduce."""

    figure: str | None = argument(
        "FIGURE", f"One of: {', '.join(FIGURES)}.", default=None, otherwise="all five", kw_only=False
    )
    quick: bool = setting(SWITCH, "One drop and few slots, which takes a few minutes, and is marked as rough.", False)
    method: str = borrowed(MethodSettings, "method", default="paper")
    start: str = borrowed(MethodSettings, "start")
    polish: bool = borrowed(PaperSettings, "polish")
    drops: int | None = borrowed(FairnessSettings, "drops", otherwise="3")
    slots: int | None = borrowed(FairnessSettings, "slots", otherwise="128 with single antennas, and 64 with several")
