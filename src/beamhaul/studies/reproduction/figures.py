"""The study behind each figure of the paper, and what running them gives."""

import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.resources import as_file, files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from beamhaul.errors import unknown_name
from beamhaul.studies.description.study import Study
from beamhaul.studies.description.study_file import read_study
from beamhaul.studies.fairness import FROM_COLD
from beamhaul.studies.reproduction import FIGURES
from beamhaul.studies.reproduction.verdicts import RULE, Claim
from beamhaul.studies.results.summary import median_drift

FORMAT_VERSION = 1

# A quick run has one drop, and this part of the slots.
_QUICK_SHARE = 1 / 4


def study_file(figure: str) -> Traversable:
    if figure not in FIGURES:
        raise unknown_name("figure", figure, FIGURES)
    return files(__package__) / f"{figure}.toml"


def figure_study(figure: str, *, quick: bool = False, **settings: Any) -> Study:
    """The shipped study of a figure, with `settings` laid over its own."""
    with as_file(study_file(figure)) as path:
        study = read_study(path)
    smaller: dict[str, Any] = {"drops": 1, "slots": round(study.n_slots * _QUICK_SHARE)} if quick else {}
    return study.replace(**smaller | settings)


def is_rough(figure: str, results: xr.Dataset) -> bool:
    """Whether results have fewer drops or slots than the figure's shipped study."""
    shipped = figure_study(figure)
    return bool(results.sizes["drop"] < shipped.n_drops or results.attrs["slots"] < shipped.n_slots)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """What `reproduce` gives.

    Attributes:
        claims: Those of the figures that were run.
        results: For each figure, its study's results, as from `compare`.
        rough: The run was smaller than the full one, so its verdicts may change.
        folder: It holds report.html, and NAME.pdf, NAME.png and NAME.nc for each figure.
    """

    claims: tuple[Claim, ...]
    results: Mapping[str, xr.Dataset]
    rough: bool
    folder: Path

    @property
    def method(self) -> str:
        """That solved the slots."""
        return str(next(iter(self.results.values()))["method"].values[0])

    @property
    def conditions(self) -> tuple[str, ...]:
        """How the run departs from the shipped studies, such as "no polish"; its method and size apart."""
        study = tomllib.loads(next(iter(self.results.values())).attrs["study"])
        departures = {
            "a matched-filter start": study.get("start") == "matched-filter",
            "no polish": not study.get("paper", {}).get("polish", True),
            "a cold scheduler": study.get("fairness") == FROM_COLD,
        }
        return tuple(words for words, departs in departures.items() if departs)

    def largest_drift(self, figure: str) -> float:
        """The most that a median of this figure moved in the second half of the slots, as a fraction."""
        return float(np.fmax.reduce(np.abs(median_drift(self.results[figure])), axis=None))

    def to_dict(self) -> dict[str, Any]:
        """What `beamhaul reproduce --json` prints."""
        figures = [
            {
                "figure": figure,
                "drops": results.sizes["drop"],
                "slots": results.attrs["slots"],
                "largest_median_drift": self.largest_drift(figure),
            }
            for figure, results in self.results.items()
        ]
        return {
            "format_version": FORMAT_VERSION,
            "folder": str(self.folder),
            "method": self.method,
            "conditions": list(self.conditions),
            "rough": self.rough,
            "rule": RULE,
            "figures": figures,
            "claims": [asdict(claim) for claim in self.claims],
        }

    def __repr__(self) -> str:
        return f"Reproduction({', '.join(self.results)}; {len(self.claims)} claims; in {self.folder})"
