"""Symbols through the whole chain: central precoder, quantizers, the stations' shared beams, channel and receivers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from beamhaul.errors import InputError
from beamhaul.model.arrays import ComplexArray, FloatArray
from beamhaul.model.fronthaul import compressed_signal_w
from beamhaul.model.quantizers import BLOCK_FLOATING_POINT, BLOCK_SAMPLES
from beamhaul.model.rates import antenna_power_w, sinr
from beamhaul.model.signals.block_floating_point import BlockFloatingPoint
from beamhaul.model.signals.scalar import MOST_BITS, EntropyCoded, FixedRate, real_quantizer
from beamhaul.model.solution import Solution
from beamhaul.model.strategies import strategy_named

Quantizer = Callable[[ComplexArray], tuple[ComplexArray, float]]

QAM_ORDER = 256
# Fewer symbols measure an SINR to no better than 0.4 dB, and more take hours for no gain.
SYMBOL_RANGE = (120, 10**8)
# The symbols that go through together, and the size of an OFDM symbol: 50 resource blocks.
_BATCH = 600
# Within this, the signals bear the model out.
_AGREEMENT_DB = 0.5


@dataclass(frozen=True, eq=False)
class Measurement:
    """What the signals showed, beside what the model says.

    quantizer: the real one that was used.
    sinr_db, model_sinr_db: [user]; NaN for a user that has no beam.
    fronthaul_bps: [station], the quantizers' bits and the shared users' data.
    noise_ratio_db: [antenna], measured quantization noise over the model's; NaN where nothing is quantized.
    """

    symbols: int
    quantizer: str
    ofdm: bool
    sinr_db: FloatArray
    model_sinr_db: FloatArray
    fronthaul_bps: FloatArray
    noise_ratio_db: FloatArray

    @property
    def difference_db(self) -> FloatArray:
        """[user], measured less model."""
        return self.sinr_db - self.model_sinr_db

    @property
    def description(self) -> str:
        domain = "the time samples of OFDM" if self.ofdm else "the precoded symbols"
        quantized = not np.isnan(self.noise_ratio_db).all()
        step = f"a real {self.quantizer} quantizer on {domain}" if quantized else "no signal to quantize"
        return f"{self.symbols:,} symbols of {QAM_ORDER}-QAM, with {step}."

    @property
    def conclusion(self) -> str:
        if np.isnan(self.difference_db).all():
            return "No user has a beam."
        user = int(np.nanargmax(np.abs(self.difference_db)))
        scatter_db = 10 / math.log(10) / math.sqrt(self.symbols)
        apart = np.count_nonzero(np.abs(self.difference_db) > max(_AGREEMENT_DB, 4 * scatter_db))
        beyond = (
            f"\nUsers that differ by over {_AGREEMENT_DB} dB: {apart}. The model is rough for very few bits, "
            "for a uniform quantizer at many, for one user alone on many antennas, and without OFDM."
        )
        return (
            f"The largest difference in SINR is {self.difference_db[user]:+.2f} dB, for user {user}. "
            f"Chance alone gives each user about ±{scatter_db:.2g} dB.{beyond if apart else ''}"
        )


def check_run(symbols: object, seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number of 0 or more.")
    least, most = SYMBOL_RANGE
    if not isinstance(symbols, Integral) or not least <= int(symbols) <= most:
        raise InputError(f"symbols is {symbols!r}. Give a whole number from {least} to {most:,}, such as 20000.")


def measure(solution: Solution, symbols: int, *, seed: int = 0, ofdm: bool = True) -> Measurement:
    """Send QAM symbols, rounded up to whole blocks of 12, to every user that has a beam.

    With `ofdm`, the quantizers see the time samples of OFDM symbols; without it, the precoded symbols themselves.
    A receiver is the model's MMSE filter, and its SINR is the symbols' power over that of its errors.
    """
    check_run(symbols, seed)
    problem, rng = solution.problem, np.random.default_rng(seed)
    model = sinr(problem, solution.beamformers, solution.quantization_noise_w)
    users, streams = np.flatnonzero(model > 0), np.flatnonzero(solution.beamformers.any(axis=0))
    transmitter, receivers = _Transmitter(solution, streams, ofdm), _Receivers(solution, users)
    blocks = math.ceil(symbols / BLOCK_SAMPLES)
    symbols, batches = blocks * BLOCK_SAMPLES, math.ceil(symbols / _BATCH)
    error = np.zeros(len(users))
    for batch in range(batches):
        data = _qam(rng, (len(streams), (blocks + batch) // batches * BLOCK_SAMPLES))
        estimates = receivers.estimate(transmitter.send(data, rng), rng)
        error += (np.abs(estimates - data[streams.searchsorted(users)]) ** 2).sum(axis=1)
    measured_db, model_db = np.full((2, problem.n_users), np.nan)
    measured_db[users], model_db[users] = 10 * np.log10(symbols / error), 10 * np.log10(model[users])
    compressed = problem.bandwidth_hz * np.bincount(problem.station_of_antenna, transmitter.bits / symbols)
    with np.errstate(divide="ignore", invalid="ignore"):
        noise_ratio = np.where(
            transmitter.noise > 0, transmitter.noise / symbols / solution.quantization_noise_w, np.nan
        )
    return Measurement(
        symbols=symbols,
        quantizer=real_quantizer(problem),
        ofdm=ofdm,
        sinr_db=measured_db,
        model_sinr_db=model_db,
        fronthaul_bps=compressed + solution.fronthaul_shared_bps,
        noise_ratio_db=10 * np.log10(noise_ratio),
    )


def _qam(rng: np.random.Generator, shape: tuple[int, int]) -> ComplexArray:
    """Symbols of unit mean power."""
    side = math.isqrt(QAM_ORDER)
    levels = 2.0 * rng.integers(side, size=(*shape, 2)) - (side - 1)
    return (levels / math.sqrt(2 * (QAM_ORDER - 1) / 3)).view(np.complex128)[..., 0]


class _Transmitter:
    """The central processor and the stations. It adds up each antenna's bits and quantization noise."""

    def __init__(self, solution: Solution, streams: np.ndarray, ofdm: bool) -> None:
        problem, beams, rules = solution.problem, solution.beamformers, strategy_named(solution.strategy)
        at_station = solution.shared[problem.station_of_antenna] | (not rules.limited)
        self._local, self._central, self._ofdm = (
            (beams * at_station)[:, streams],
            (beams * ~at_station)[:, streams],
            ofdm,
        )
        signal_w = compressed_signal_w(problem, beams, solution.shared) * rules.limited
        self._level = np.sqrt(problem.power_w[problem.station_of_antenna] if rules.fixed_codebook else signal_w)
        self._octaves = float(problem.quantizer == BLOCK_FLOATING_POINT)
        bits = solution.bits_per_sample
        self._quantizers = {i: _quantizer(solution, int(i)) for i in np.flatnonzero((signal_w > 0) & np.isfinite(bits))}
        self.bits, self.noise = np.where(np.isinf(bits), np.inf, 0.0), np.zeros(problem.n_antennas)

    def send(self, data: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """[antenna, symbol], from [stream, symbol].

        Each radio has a gain of its own, for which the precoder makes up. It is drawn anew for each batch: any phase,
        and for block floating point, whose steps are powers of two, any level within an octave. With equal gains,
        antennas that send the same signal, as in textbook examples, would make the very same errors.
        """
        signal = self._central @ data
        if self._ofdm:
            signal = np.fft.ifft(signal, norm="ortho")
        for antenna, quantize in self._quantizers.items():
            phase, level = rng.random(2) - 0.5
            gain = self._level[antenna] * np.exp(2j * math.pi * phase) * 2 ** (self._octaves * level)
            arrived, bits = quantize(signal[antenna] / gain)
            arrived *= gain
            self.bits[antenna] += bits
            self.noise[antenna] += (np.abs(arrived - signal[antenna]) ** 2).sum()
            signal[antenna] = arrived
        return (np.fft.fft(signal, norm="ortho") if self._ofdm else signal) + self._local @ data


def _quantizer(solution: Solution, antenna: int) -> Quantizer:
    if (widths := solution.mantissa_bits) is not None:
        return BlockFloatingPoint(int(widths[antenna]))
    kind = FixedRate if real_quantizer(solution.problem) == "uniform" else EntropyCoded
    return kind(min(float(solution.bits_per_sample[antenna]), MOST_BITS))


class _Receivers:
    """The channel and the noise of the given users, and their MMSE filters, scaled to unit gain."""

    def __init__(self, solution: Solution, users: np.ndarray) -> None:
        problem, beams, noise = solution.problem, solution.beamformers, solution.quantization_noise_w
        unknown_w = antenna_power_w(beams, noise) @ problem.unknown_gain[problem.station_of_antenna]
        self._channel = (problem.channel / np.sqrt(problem.noise_w + unknown_w)[:, None, None])[users]
        self._filters = np.zeros(self._channel.shape[:2], complex)
        for place, (user, channel) in enumerate(zip(users, self._channel, strict=True)):
            own = channel @ beams[:, user]
            unwanted = np.hstack([channel @ np.delete(beams, user, axis=1), channel * np.sqrt(noise)])
            weights = np.linalg.solve(unwanted @ unwanted.conj().T + np.eye(len(own)), own).conj()
            self._filters[place] = weights / (weights @ own)

    def estimate(self, sent: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """[user, symbol], from [antenna, symbol]."""
        heard = self._channel @ sent
        heard += rng.standard_normal((*heard.shape, 2)).view(np.complex128)[..., 0] / math.sqrt(2)
        estimates: ComplexArray = np.einsum("ka,kan->kn", self._filters, heard)
        return estimates
