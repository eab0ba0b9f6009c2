"""Draw each functional split's rate against the size of a site's link, for radios of 4, 32 and 64 antennas."""

from pathlib import Path

from matplotlib.figure import Figure

import beamhaul

# The same panel of 8 rows in each. Fewer antennas feed more of its elements, and the first has only two columns.
RADIOS = {
    4: {"array": "1x2x2", "elements": 8},
    32: {"array": "2x8x2", "elements": 4},
    64: {"array": "4x8x2", "elements": 2},
}
LINES = ["D:", "s-.", "p--", "v--", "o-", "k:"]


def main(out="beamhaul-functional-splits", **changes):
    (folder := Path(out)).mkdir(exist_ok=True)
    study = beamhaul.init(folder / "nr.toml", template="nr", overwrite=True)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, len(RADIOS), sharey=True)
    found = []
    for panel, (antennas, radio) in zip(panels, RADIOS.items(), strict=True):
        results = beamhaul.compare(study, tiers={"macro": radio}, out=folder / f"{antennas}-antennas", **changes)
        link_gbps = results["trunk_bps"].max("trunk") / 1e9
        rate_gbps = (results["rate_bps"].sum("user") * (1 - results["rate_at_risk"])).mean("drop") / 1e9
        for rates, line in zip(rate_gbps, LINES, strict=True):
            panel.semilogx(link_gbps, rates, line, label=rates["strategy"].item(), markersize=4)
        panel.set(title=f"{antennas} antennas a sector", xlabel="Link of a site (Gbit/s)")
        panel.set_xticks(link_gbps, [f"{each:g}" for each in link_gbps.values])
        panel.minorticks_off()
        panel.grid(alpha=0.3)
        print(f"\n{antennas} antennas\n{rate_gbps.to_pandas().round(1)}")
        found.append(results)
    panels[0].set(ylabel="Sum rate (Gbit/s)", ylim=(0, None))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(folder / "splits.png", dpi=200)
    return found


if __name__ == "__main__":
    main()
