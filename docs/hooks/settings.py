"""Write docs/settings.md from the declarations. Run it after changing one: python docs/hooks/settings.py"""

from pathlib import Path

from beamhaul import ChannelNetwork, Curve, HexagonalNetwork, PaperSettings, SiteNetwork
from beamhaul.api.settings import PlanSettings, RunSettings, SlotSettings
from beamhaul.network.settings import Trunk
from beamhaul.network.tiers import PAPER_TIERS, Tier
from beamhaul.settings.declaring import Setting, Settings
from beamhaul.studies.description.settings import StudySettings

PAGE = Path(__file__).resolve().parents[1] / "settings.md"

_HEAD = """# Settings

<!-- docs/hooks/settings.py writes this page from the declarations in the source. -->

Each setting is a keyword in Python, a key of a [study file](study-file.md), and a flag: `snr_gap` is `--snr-gap`. Those
marked † have no flag. In a flag or a file, a quantity needs its unit. In Python, a plain number is in the unit of the
table. `beamhaul COMMAND --help` lists all that a command takes.
"""


def _table(declared: dict[str, Setting]) -> list[str]:
    rows = [
        (f"`{name}`{'' if each.flag else ' †'}", each.meaning, each.kind.unit, each.default_words)
        for name, each in declared.items()
    ]
    return _rows([("setting", "meaning", "unit", "default"), *rows])


def _rows(rows: list[tuple[str, ...]]) -> list[str]:
    lines = [[cell.replace("|", r"\|").replace("*", r"\*") for cell in row] for row in rows]
    return [f"| {' | '.join(line)} |" for line in [lines[0], ["---"] * len(lines[0]), *lines[1:]]]


def _own(group: type[Settings], *others: type[Settings]) -> dict[str, Setting]:
    """The settings of a group that none of the others has too."""
    declared = {name: each for name, each in group.declared.items() if not each.positional}
    return {name: each for name, each in declared.items() if all(name not in other.declared for other in others)}


def _tiers() -> list[str]:
    def default(name: str, declared: Setting) -> str:
        own = dict.fromkeys(str(tier[name]) for tier in PAPER_TIERS.values() if name in tier)
        return f"{' and '.join(own)} under the paper's model" if own else declared.default_words

    rows = [(f"`{name}`", each.meaning, each.kind.unit, default(name, each)) for name, each in Tier.declared.items()]
    return _rows([("setting", "meaning", "unit", "default"), *rows])


def page() -> str:
    everywhere = {name: each for name, each in HexagonalNetwork.declared.items() if name in ChannelNetwork.declared}
    positioned = {
        name: each for name, each in _own(SiteNetwork, ChannelNetwork).items() if name in HexagonalNetwork.declared
    }
    sections = {
        "A study": ("`Study`, `compare` and `plan` take these, and those of the network.", _table(_own(StudySettings))),
        "A curve": (
            "An entry of `strategies` may be a table, or a `Curve`, with these and its own "
            f"{', '.join(f'`{name}`' for name in Curve.declared if name in StudySettings.declared)}.",
            _table(_own(Curve, StudySettings)),
        ),
        "Every network": ("`read_problems` takes these too.", _table(everywhere)),
        "A hexagonal network": ("Of `HexagonalNetwork`.", _table(_own(HexagonalNetwork, SiteNetwork))),
        "A list of sites": (
            "Of `SiteNetwork`; see [the lists](sites.md).",
            _table(_own(SiteNetwork, HexagonalNetwork)),
        ),
        "Drawn channels": (
            "Of a hexagonal network and a list of sites; see [the models](channels.md).",
            _table(positioned),
        ),
        "A tier": (
            "In `tiers`, or under `[network.tiers.NAME]`. Of two defaults, the first is a macro's and the second any "
            "other tier's. The paper does not give the least distances or the positions of the picos. "
            "[Under TR 38.901](channels.md#what-is-assumed), the defaults are the model's. `path_loss` and its slope "
            "are the paper's alone, and the settings after them the standard's.",
            _tiers(),
        ),
        "A trunk": (
            "In `trunks`, or under `[network.trunks.NAME]`; see [shared fronthaul](trunks.md).",
            _table(dict(Trunk.declared)),
        ),
        "Given channels": (
            "Of `ChannelNetwork` and `read_problems`; see [the files](files.md).",
            _table(_own(ChannelNetwork, HexagonalNetwork)),
        ),
        "The published algorithms": (
            "Of `PaperSettings`, under `[paper]` in a study file, and flags of `solve`.",
            _table(_own(PaperSettings)),
        ),
        "A run": ("Of `compare`, `plan` and `reproduce`; no keys of a study file.", _table(_own(RunSettings))),
        "A plan": (
            "Of `plan`; no keys of a study file.",
            _table(_own(PlanSettings, RunSettings, StudySettings, SlotSettings)),
        ),
        "One slot": (
            "Of the commands `solve` and `verify`, beside those of the network.",
            _table({name: SlotSettings.declared[name] for name in ("slot", "fronthaul")}),
        ),
    }
    return _HEAD + "".join(
        f"\n## {title}\n\n{words}\n\n" + "\n".join(rows) + "\n" for title, (words, rows) in sections.items()
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
