"""Compare the strategies on a 100 MHz NR carrier, over the functional split 7-2x with block floating point."""

import beamhaul


def main(out="beamhaul-nr-carrier", **changes):
    network = beamhaul.HexagonalNetwork(
        cell_distance="500 m",
        users_per_cell=5,
        picos_per_cell=0,
        tiers={"macro": {"antennas": 4}},
        user_antennas=2,
        frequency="3.5 GHz",
        noise="-165 dBm/Hz",
        snr_gap="3 dB",
        carrier="NR 100MHz 30kHz",
        link="7-2x",
        subbands=8,
        streams=2,
        max_spectral_efficiency=7.4,
    )
    study = beamhaul.Study(network=network, fronthaul=["1 Gbps", "2.5 Gbps", "5 Gbps"], drops=1)
    return beamhaul.compare(study, out=out, **changes)


if __name__ == "__main__":
    print(main()["rate_bps"].sum("user").mean("drop").to_pandas().div(1e6).round())
