"""Symbols through the whole chain: central precoder, quantizers, the stations' shared beams, channel and receivers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from beamhaul.errors import InputError
from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.model.axes import by_subband, shaped, stream_name
from beamhaul.model.feedback import fed_power, quantization_order
from beamhaul.model.fronthaul import codebook_w
from beamhaul.model.problem import Problem, offered_widths
from beamhaul.model.quantizers import (
    BLOCK_QUANTIZERS,
    BLOCK_SAMPLES,
    TRUNCATED_FLOATING_POINT,
    exponent_bits,
    least_mantissa_bits,
)
from beamhaul.model.randomness import gaussian
from beamhaul.model.rates import Subband, subbands_of
from beamhaul.model.signals.block_floating_point import BlockFloatingPoint
from beamhaul.model.signals.scalar import MOST_BITS, EntropyCoded, FixedRate, real_quantizer
from beamhaul.model.solution import Solution, quantizer_inputs, sent_by, traffic_of
from beamhaul.model.strategies import strategy_named
from beamhaul.model.wire import sends_time_samples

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
    """What the signals of `verify` showed, beside what the model says.

    Attributes:
        symbols: Of each stream on each subband.
        quantizer: The real one that was used.
        ofdm: Whether it saw time samples, and not the precoded symbols.
        sinr_db: In the shape of the solution's `stream_rate_bps`; NaN for a stream that has no beam.
        model_sinr_db: The model's, in the same shape.
        fronthaul_bps: [station], the quantizers' bits and the shared users' data.
        trunk_bps: [trunk], the same.
        noise_ratio_db: Measured quantization noise over the model's, in its shape; NaN where nothing is quantized.
        problem: That of the solution.
    """

    symbols: int
    quantizer: str
    ofdm: bool
    sinr_db: FloatArray
    model_sinr_db: FloatArray
    fronthaul_bps: FloatArray
    trunk_bps: FloatArray
    noise_ratio_db: FloatArray
    problem: Problem

    @property
    def difference_db(self) -> FloatArray:
        """Measured less model."""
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
        worst = int(np.nanargmax(np.abs(self.difference_db)))
        scatter_db = 10 / math.log(10) / math.sqrt(self.symbols)
        apart = np.count_nonzero(np.abs(self.difference_db) > max(_AGREEMENT_DB, 4 * scatter_db))
        each = "user" if self.sinr_db.ndim == 1 else "stream"
        beyond = (
            f"\n{each.capitalize()}s that differ by over {_AGREEMENT_DB} dB: {apart}. "
            "The model is rough for very few bits, for a uniform quantizer at many or with error feedback, "
            "for one user alone on many antennas, and without OFDM."
        )
        return (
            f"The largest difference in SINR is {self.difference_db.flat[worst]:+.2f} dB, "
            f"for {stream_name(self.problem, worst)}. "
            f"Chance alone gives each {each} about ±{scatter_db:.2g} dB.{beyond if apart else ''}"
        )


def check_run(symbols: object, seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number of 0 or more.")
    least, most = SYMBOL_RANGE
    if not isinstance(symbols, Integral) or not least <= int(symbols) <= most:
        raise InputError(f"symbols is {symbols!r}. Give a whole number from {least} to {most:,}, such as 20000.")


def measure(solution: Solution, symbols: int, *, seed: int = 0, ofdm: bool | None = None) -> Measurement:
    """Send QAM symbols, rounded up to whole blocks of 12, on every stream that has a beam.

    With `ofdm`, the quantizers see the time samples of OFDM symbols; without it, the precoded symbols themselves. By
    default they see what the problem's fronthaul link sends, or else time samples.
    A receiver is the model's MMSE filter, and its SINR is the symbols' power over that of its errors.
    """
    check_run(symbols, seed)
    problem, rng = solution.problem, np.random.default_rng(seed)
    ofdm = _has_ofdm(problem) if ofdm is None else ofdm
    blocks = math.ceil(symbols / BLOCK_SAMPLES)
    symbols = blocks * BLOCK_SAMPLES
    measured, model = np.full((2, problem.n_subbands, problem.n_users * problem.streams), np.nan)
    bits, noise = np.zeros((2, problem.n_subbands, problem.n_antennas))
    for subband, transmitter in _transmitters(solution, ofdm):
        sinr = subband.sinr()
        heard, index = np.flatnonzero(sinr > 0), subband.index
        error = _errors(transmitter, _Receivers(subband, heard), blocks, rng)
        measured[index, subband.streams[heard]], model[index, subband.streams[heard]] = symbols / error, sinr[heard]
        bits[index], noise[index] = transmitter.bits / symbols, transmitter.noise / symbols
    noise = noise.reshape(solution.quantization_noise_w.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        noise_ratio = np.where(noise > 0, noise / solution.quantization_noise_w, np.nan)
    used_bps = sum(replace(traffic_of(solution), bits=bits).used_bps(solution.stream_rate_bps.ravel()), np.zeros(1))
    return Measurement(
        symbols=symbols,
        quantizer=real_quantizer(problem),
        ofdm=ofdm,
        sinr_db=shaped(problem, "stream_rate_bps", 10 * np.log10(measured)),
        model_sinr_db=shaped(problem, "stream_rate_bps", 10 * np.log10(model)),
        fronthaul_bps=used_bps[: problem.n_stations],
        trunk_bps=used_bps[problem.n_stations :],
        noise_ratio_db=10 * np.log10(noise_ratio),
        problem=problem,
    )


def through_quantizers(solution: Solution, symbols: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """[subband, stream], the SINR, which is 0 without a beam; and [station], what the quantizers put on the wire.

    Only what the quantizers add is measured. Noise and crosstalk count with their exact powers, so that their chance
    is not taken for a loss.
    """
    problem, rng = solution.problem, np.random.default_rng(seed)
    sinr, batches = np.zeros((problem.n_subbands, problem.n_users * problem.streams)), math.ceil(symbols / _BATCH)
    bits = np.zeros((problem.n_subbands, problem.n_antennas))
    for subband, transmitter in _transmitters(solution, _has_ofdm(problem)):
        receivers = _Receivers(subband, heard := np.flatnonzero(subband.sinr() > 0))
        crosstalk = receivers.gains @ subband.beams - np.eye(transmitter.streams)[heard]
        added, error_gains = np.zeros(len(heard)), transmitter.of_errors(receivers.gains)
        for _ in range(batches):
            data = _qam(rng, (transmitter.streams, _BATCH))
            distortion = error_gains @ transmitter.errors(data, rng)
            added += (distortion.conj() * (distortion + 2 * crosstalk @ data)).real.mean(axis=1) / batches
        error = receivers.noise + np.maximum((np.abs(crosstalk) ** 2).sum(axis=1) + added, 0)
        sinr[subband.index, subband.streams[heard]], bits[subband.index] = 1 / error, transmitter.bits
    traffic = replace(traffic_of(solution), bits=bits / (batches * _BATCH))
    return sinr, traffic.used_bps(solution.stream_rate_bps.ravel())[1][: problem.n_stations]


def _has_ofdm(problem: Problem) -> bool:
    return problem.link is None or sends_time_samples(problem)


def _transmitters(solution: Solution, ofdm: bool) -> Iterator[tuple[Subband, "_Transmitter"]]:
    problem, inputs = solution.problem, quantizer_inputs(solution)
    spanned_w = codebook_w(problem, (np.abs(inputs) ** 2).sum(axis=2), strategy_named(solution.strategy).fixed_codebook)
    for subband in subbands_of(problem, *sent_by(solution)):
        own = inputs[subband.index][:, subband.streams]
        yield subband, _Transmitter(solution, subband, own, spanned_w[subband.index], ofdm)


def _errors(transmitter: "_Transmitter", receivers: "_Receivers", blocks: int, rng: np.random.Generator) -> FloatArray:
    """The energy of each receiver's errors, over so many blocks of symbols."""
    error, batches = np.zeros(len(receivers.places)), math.ceil(blocks * BLOCK_SAMPLES / _BATCH)
    for batch in range(batches):
        data = _qam(rng, (transmitter.streams, (blocks + batch) // batches * BLOCK_SAMPLES))
        estimates = receivers.estimate(transmitter.send(data, rng), rng)
        error += (np.abs(estimates - data[receivers.places]) ** 2).sum(axis=1)
    return error


def _qam(rng: np.random.Generator, shape: tuple[int, int]) -> ComplexArray:
    """Symbols of unit mean power."""
    side = math.isqrt(QAM_ORDER)
    levels = 2.0 * rng.integers(side, size=(*shape, 2)) - (side - 1)
    return (levels / math.sqrt(2 * (QAM_ORDER - 1) / 3)).view(np.complex128)[..., 0]


class _Transmitter:
    """The central processor and the stations, on one subband. It adds up each quantizer's bits and noise.

    inputs: [quantizer, stream]. spanned_w: [quantizer], the power that it spans before any error is fed to it.
    """

    def __init__(
        self, solution: Solution, subband: Subband, inputs: ComplexArray, spanned_w: FloatArray, ofdm: bool
    ) -> None:
        problem, feedback = solution.problem, None if solution.error_feedback is None else subband.error_beams
        fed_w = fed_power(feedback, subband.quantization_noise_w)
        bits = by_subband(problem, solution.bits_per_sample)[subband.index]
        quantized = (spanned_w + fed_w > 0) & np.isfinite(bits)
        self._live = live = np.flatnonzero(quantized | (fed_w > 0))
        self.streams, self._beams, self._ofdm = len(subband.streams), subband.beams, ofdm
        self._central, self._spanned_w = inputs[live], spanned_w
        self._error_beams = None if subband.error_beams is None else subband.error_beams[:, live]
        self._feedback = None if feedback is None else feedback[np.ix_(live, live)]
        self._order = range(len(live)) if self._feedback is None else quantization_order(self._feedback).tolist()
        self._has_other_subbands = problem.n_subbands > 1 and sends_time_samples(problem)
        self._octaves = float(problem.quantizer in BLOCK_QUANTIZERS)
        self._quantizers = {i: _quantizer(problem, bits[i]) for i in np.flatnonzero(quantized).tolist()}
        self.bits, self.noise = np.where(np.isinf(bits), np.inf, 0.0), np.zeros(problem.n_antennas)

    def send(self, data: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """[antenna, symbol], from [stream, symbol]."""
        sent, errors = self._beams @ data, self.errors(data, rng)
        if self._error_beams is not None:
            return np.asarray(sent + self._error_beams @ errors)
        sent[self._live] += errors
        return sent

    def of_errors(self, gains: ComplexArray) -> ComplexArray:
        """The gains of `errors`, from those of the antennas on the last axis."""
        return gains[:, self._live] if self._error_beams is None else gains @ self._error_beams

    def errors(self, data: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """[quantizer that is used, symbol], its own.

        The errors that are fed back are those that the quantizers make, and a quantizer's range grows with their power.
        """
        signal = self._central @ (np.fft.ifft(data, norm="ortho") if self._ofdm else data)
        if self._has_other_subbands:  # Time samples are mostly theirs, so Gaussian ones stand for all.
            signal = np.sqrt(self._spanned_w[self._live, None]) * gaussian(rng, signal.shape)
        errors = np.zeros_like(signal)
        for row in self._order:
            spanned_w = self._spanned_w[antenna := self._live[row]]
            if self._feedback is not None:
                signal[row] += (fed := self._feedback[row] @ errors)
                spanned_w += np.vdot(fed, fed).real / len(fed)
            if antenna in self._quantizers and spanned_w > 0:
                errors[row] = self._quantize(antenna, signal[row], math.sqrt(spanned_w), rng) - signal[row]
        self.noise[self._live] += (np.abs(errors) ** 2).sum(axis=1)
        return np.fft.fft(errors, norm="ortho") if self._ofdm else errors

    def _quantize(self, antenna: int, samples: ComplexArray, span: float, rng: np.random.Generator) -> ComplexArray:
        """What arrives. Each radio has a gain of its own, for which the precoder makes up.

        It is drawn anew for each batch: any phase, and for block floating point, whose steps are powers of two, any
        level within an octave. With equal gains, antennas that send the same signal, as in textbook examples, would
        make the very same errors.
        """
        phase, level = rng.random(2) - 0.5
        gain = span * np.exp(2j * math.pi * phase) * 2 ** (self._octaves * level)
        arrived, bits = self._quantizers[antenna](samples / gain)
        self.bits[antenna] += bits
        return np.asarray(arrived * gain)


def _quantizer(problem: Problem, bits: float) -> Quantizer:
    if problem.quantizer in BLOCK_QUANTIZERS:
        width = least_mantissa_bits(np.array(bits), offered_widths(problem), exponent_bits(problem.quantizer))
        return BlockFloatingPoint(int(width), problem.quantizer == TRUNCATED_FLOATING_POINT)
    kind = FixedRate if real_quantizer(problem) == "uniform" else EntropyCoded
    return kind(min(float(bits), MOST_BITS))


class _Receivers:
    """The channel and the noise of the subband's streams at these `places`, and their MMSE filters of unit gain."""

    def __init__(self, subband: Subband, places: IntArray) -> None:
        beams, self.places, self._channel = subband.beams, places, subband.channel[places]
        self._filters = np.zeros(self._channel.shape[:2], complex)
        noises = subband.error_channel[places] * np.sqrt(subband.quantization_noise_w[subband.quantization_noise_w > 0])
        hears = (self._channel.reshape(-1, len(beams)) @ beams).reshape(*self._filters.shape, beams.shape[1])
        for row, (place, heard, noise) in enumerate(zip(places, hears, noises, strict=True)):
            own, unwanted = heard[:, place], np.hstack([np.delete(heard, place, axis=1), noise])
            weights = np.linalg.solve(unwanted @ unwanted.conj().T + np.eye(len(own)), own).conj()
            self._filters[row] = weights / (weights @ own)
        # [stream, antenna], from what is sent to the estimates; and [stream], the power of the noise in them.
        self.gains = np.einsum("ka,kan->kn", self._filters, self._channel)
        self.noise = (np.abs(self._filters) ** 2).sum(axis=1)

    def estimate(self, sent: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        """[stream, symbol], from [antenna, symbol]."""
        heard = self._channel @ sent
        heard += rng.standard_normal((*heard.shape, 2)).view(np.complex128)[..., 0] / math.sqrt(2)
        estimates: ComplexArray = np.einsum("ka,kan->kn", self._filters, heard)
        return estimates
