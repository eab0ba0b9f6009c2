"""Sionna's TR 38.901, as the yardstick of channels.py. It needs `pip install sionna-no-rt`, which beamhaul does not."""

import itertools
import math

import numpy as np
import torch
from sionna.phy import config
from sionna.phy.channel import tr38901
from sionna.sys import gen_tr38901_multicell_topology

from beamhaul.network.tr38901.scenarios import SCENARIOS

HERTZ, TILT = 3.5e9, 10.0
# Sionna's spreads, in the order of ours: shadowing, K, delay, departure, arrival, zenith of departure.
_ORDER = [3, 4, 0, 1, 2, 6]
_CLUSTER_KEYS = (
    "numClusters",
    "rTau",
    "zeta",
    "cASD",
    "cASA",
    "CPhiNLoS",
    "CThetaNLoS",
    "muXPR",
    "sigmaXPR",
    "corrDistSF",
    "cDS",
)
# Along the ground, and the heights of the station and of the user. Above 13 m, UMa's loss in sight is random.
_POINTS = {
    "UMa": [(12, 25, 1.5), (90, 25, 10.5), (400, 40, 1.5), (3000, 25, 4.5), (150, 25, 22.5)],
    "UMi": [(12, 10, 1.5), (90, 10, 19.5), (400, 6, 1.5), (3000, 10, 4.5)],
    "RMa": [(12, 35, 1.5), (700, 60, 5), (4500, 35, 1.5), (9000, 15, 1)],
    "InH": [(3, 3, 1), (30, 3, 1), (100, 5, 2)],
}


def model_of(name, hertz=HERTZ, rows=2, user_antennas=1, walls="low", precision="single"):
    kinds = ("single", "V") if user_antennas == 1 else ("dual", "VH")
    user = tr38901.PanelArray(1, math.ceil(user_antennas / 2), *kinds, "omni", hertz, precision=precision)
    station = tr38901.PanelArray(rows, 8, "dual", "cross", "38.901", hertz, precision=precision)
    more = {"o2i_model": walls} if name in ("UMa", "UMi") else {}
    return getattr(tr38901, name)(
        hertz, ut_array=user, bs_array=station, direction="downlink", precision=precision, **more
    )


def dropped(name, seed, rings=1, users_per_sector=5, **arrays):
    """The model with one drop of Sionna's own layout, with the heights and the tilt of beamhaul's presets."""
    config.seed = seed
    more = {"apply_tr36873_indoor_heights": False, "enforce_indoor_distance": False}
    topology = list(gen_tr38901_multicell_topology(name, 1, users_per_sector, HERTZ, rings, **more))
    topology[3][..., 1] = math.radians(TILT)
    (model := model_of(name, **arrays)).set_topology(*topology)
    return model


def channel(model, offsets_hz=(0.0,)):
    """[subband, user, user_antenna, antenna]"""
    gains, delays = (each[0].numpy() for each in model(1, 1.0))
    turns = np.exp(-2j * np.pi * np.multiply.outer(offsets_hz, delays))
    response = np.einsum("uasnp,fusp->fuasn", gains[..., 0], turns)
    return response.reshape(*response.shape[:3], -1)


def sample_values():
    """Of each formula and table, as tests/network/test_standard.py reads them."""
    links = [
        _link(name, ghz, *point, state)
        for name, points in _POINTS.items()
        for (point, ghz), state in itertools.product(zip(points, itertools.cycle((28.0, 0.9, 3.5))), range(4))
        if state < 2 or name != "InH"
    ]
    walls = [
        _wall(name, ghz, kind)
        for name, ghz, kind in [("UMa", 3.5, "low"), ("UMa", 7.0, "low"), ("UMi", 28.0, "high"), ("RMa", 0.9, "low")]
    ]
    tables = {name: [_table(name, state) for state in range(len(SCENARIOS[name].states))] for name in SCENARIOS}
    return {"links": links, "walls": walls, "tables": tables, "pattern": _pattern()}


def _placed(name, ghz, ground_m, station_m, user_m, sight, indoors, walls="low"):
    def row(*values):
        return torch.tensor([[values]], dtype=torch.float64)

    model, still = model_of(name, ghz * 1e9, walls=walls, precision="double"), row(0, 0, 0)
    depth = {} if name == "InH" else {"distance_2d_in": torch.zeros(1, 1, dtype=torch.float64)}
    inside = torch.tensor([[indoors or name == "InH"]])
    model.set_topology(row(ground_m, 0, user_m), row(0, 0, station_m), still, still, still, inside, sight, **depth)
    return model


def _link(name, ghz, ground_m, station_m, user_m, state):
    sight, indoors = state % 2 == 0, state > 1
    scenario = _placed(name, ghz, ground_m, station_m, user_m, sight, indoors)._scenario
    mean, deviation = (
        each[0, 0, 0].numpy()[_ORDER] * [10, 10, 1, 1, 1, 1] for each in (scenario.lsp_log_mean, scenario.lsp_log_std)
    )
    values = [scenario.los_probability, scenario.basic_pathloss, scenario.zod_offset, *mean, *deviation]
    return [name, ghz, ground_m, station_m, user_m, sight, indoors, _rounded(values)]


def _wall(name, ghz, kind):
    """One standard deviation above its mean."""
    sampler = _placed(name, ghz, 100, 25, 1.5, False, True, kind)._lsp_sampler
    sampler._sample_o2i_penetration_random = lambda deviation: deviation
    return [name, ghz, kind, *_rounded([sampler.sample_pathloss() - sampler._scenario.basic_pathloss])]


def _table(name, state):
    sampler = _placed(name, 3.5, 100, 25, 1.5, state == 0, state == 2)._lsp_sampler
    root = sampler._cross_lsp_correlation_matrix_sqrt[0, 0, 0].numpy()[:6]
    values = [sampler._scenario.get_param(key) for key in _CLUSTER_KEYS]
    return _rounded([*values, *(root @ root.T)[np.triu_indices(6, 1)]])


def _pattern():
    """The panel's azimuth and tilt, the ray's bearing and zenith, and the element's gain in dB."""
    model, rows = model_of("UMa", precision="double"), []
    for angles in [(0, 0, 0, 90), (60, 10, 75, 97), (60, 10, 350, 130), (200, 25, 110, 60), (300, -5, 100, 95)]:
        azimuth, tilt, bearing, zenith = torch.deg2rad(torch.tensor(angles, dtype=torch.float64))
        panel = torch.stack([math.pi / 2 - azimuth, tilt, 0 * tilt])
        local = model._cir_sampler._gcs_to_lcs(panel[None], zenith[None], math.pi / 2 - bearing[None])
        gain = sum(each**2 for each in model._scenario.bs_array.ant_pol1.field(*local))
        rows.append([*angles, *_rounded([10 * torch.log10(gain)])])
    return rows


def _rounded(values):
    return [round(float(np.ravel(each)[0]), 4) + 0.0 for each in values]
