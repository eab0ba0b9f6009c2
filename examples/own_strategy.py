"""Hold a scheme of your own against the built-in strategies, on the same channels and under the same limits."""

import numpy as np

import beamhaul


def zero_forcing(problem, users):
    """Beams of equal power for these users, compressed for stations of one antenna."""
    bits = problem.fronthaul_bps / problem.bandwidth_hz
    noise_ratio = 10 ** (problem.quantizer_gap_db / 10) / (2**bits - 1)
    directions = np.linalg.pinv(problem.channel[users, 0] * np.sqrt(problem.power_w))
    directions /= np.linalg.norm(directions, axis=0)
    fullest = np.max((1 + noise_ratio) * np.sum(np.abs(directions) ** 2, axis=1))

    beams = np.zeros((problem.n_antennas, problem.n_users), complex)
    beams[:, users] = directions * np.sqrt(problem.power_w / fullest)[:, None]
    noise_w = noise_ratio * np.sum(np.abs(beams) ** 2, axis=1)
    return beamhaul.Solution(problem, beams, quantization_noise_w=noise_w, strategy="compression")


def greedy_zero_forcing(problem):
    """Add the user that raises the weighted sum rate most, for as long as one does."""
    users, answer = [], None
    while len(users) < min(problem.n_antennas, problem.n_users):
        tried = {user: zero_forcing(problem, [*users, user]) for user in range(problem.n_users) if user not in users}
        best = max(tried, key=lambda user: tried[user].value)
        if users and tried[best].value <= answer.value:
            break
        users.append(best)
        answer = tried[best]
    return answer


def main(out="beamhaul-own-strategy", **changes):
    study = beamhaul.Study(
        network=beamhaul.HexagonalNetwork(cells=1, users_per_cell=20),
        strategies=["data-sharing", "compression", beamhaul.Curve(strategy=greedy_zero_forcing, name="Greedy ZF")],
        fronthaul=["40/20 Mbps", "80/40 Mbps", "160/80 Mbps", "320/160 Mbps"],
    )
    return beamhaul.compare(study, out=out, **changes)


if __name__ == "__main__":
    print(main()["rate_bps"].sum("user").mean("drop").to_pandas().div(1e6).round())
