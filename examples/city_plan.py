"""Plan the fronthaul of one neighbourhood, from an export with a row for each sector of a whole city."""

import json
from pathlib import Path

import numpy as np

import beamhaul

CENTRE = (52.52, 13.40)  # latitude, longitude
NEAR, RADIUS_M = (52.517106, 13.411792), 290  # as `beamhaul inspect` suggests


def write_invented_city(path, sites=900):
    """Three sectors at each site, and the sites denser towards the centre."""
    places = np.random.default_rng(0).normal(CENTRE, (0.025, 0.04), (sites, 2)).round(6)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [longitude, latitude]},
            "properties": {"name": f"B{site:04}-{sector}", "azimuth": 120 * sector},
        }
        for site, (latitude, longitude) in enumerate(places.tolist())
        for sector in (1, 2, 3)
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def main(out="beamhaul-city-plan", **changes):
    Path(out).mkdir(exist_ok=True)
    write_invented_city(Path(out, "city.geojson"))
    return beamhaul.plan(
        Path(out, "city.geojson"),
        near=NEAR,
        radius=f"{RADIUS_M} m",
        users=40,
        quantizer="block-floating-point",
        strategies=["data-sharing", "compression"],
        target="80%",
        out=Path(out, "plan"),
        **changes,
    )


if __name__ == "__main__":
    print(main())
