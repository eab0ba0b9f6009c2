"""What the air carries: transmit power, SINR with an MMSE receiver, and the rate after the SNR gap and the cap."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from beamhaul.model.arrays import ComplexArray, FloatArray, IntArray
from beamhaul.model.axes import by_stream, by_subband, shaped
from beamhaul.model.problem import Problem, data_hz

# Rounding in a covariance matrix, relative to its trace. Counted as noise, it keeps the matrix invertible and the
# rate on the safe side of any other program's rounding.
_ROUNDING = 8 * np.finfo(np.float64).eps


def linear(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def antenna_power_w(beams: ComplexArray, noise_w: FloatArray, error_beams: ComplexArray | None = None) -> FloatArray:
    """Σ_k |w_ik|² + Σ_j |F_ij|² q_j, for each antenna i. The last axis of `beams` is that of the streams k."""
    if error_beams is not None:
        noisy = np.flatnonzero(noise_w.reshape(-1, noise_w.shape[-1]).any(axis=0))
        gains = np.abs(error_beams.reshape(*noise_w.shape, -1)[..., noisy]) ** 2
        noise_w = (gains @ noise_w[..., noisy, None])[..., 0]
    return np.asarray((np.abs(beams) ** 2).sum(axis=-1) + noise_w)


@dataclass(frozen=True)
class Subband:
    """What is sent on one subband, and the channels of those that it is sent to.

    streams: the places, among all users' streams, of those that have a beam.
    channel: [stream, user_antenna, antenna], over the amplitude of the noise, with that from unknown channels. For
        `sinr`, an axis of several draws may come first.
    beams: [antenna, stream]
    error_beams: [antenna, quantizer], along which each error is sent: the error feedback F, the ports' beams T, or
        None for the identity.
    noise_w: [stream], the noise by whose amplitude `channel` is divided.
    """

    index: int
    streams: IntArray
    channel: ComplexArray
    beams: ComplexArray
    quantization_noise_w: FloatArray
    error_beams: ComplexArray | None
    noise_w: FloatArray

    @property
    def error_channel(self) -> ComplexArray:
        """H F, by which the error of each quantizer that has any reaches the streams."""
        noisy = self.quantization_noise_w > 0
        if self.error_beams is None:
            return self.channel[..., noisy]
        heard = self.channel.reshape(-1, len(noisy)) @ self.error_beams[:, noisy]
        return np.asarray(heard.reshape(*self.channel.shape[:-1], heard.shape[1]))

    def sinr(self, noise_root: ComplexArray | None = None) -> FloatArray:
        """w_kᴴ H_kᴴ (Σ_{j≠k} H_k w_j w_jᴴ H_kᴴ + H_k Q H_kᴴ + I)⁻¹ H_k w_k, for each stream k.

        Q = F E Fᴴ. The errors' covariance E is diagonal, unless `noise_root` gives an R with E = R Rᴴ, on the
        antennas that have noise.
        """
        channel, (*draws, count, receive_antennas, antennas) = self.channel, self.channel.shape
        heard = (channel.reshape(-1, antennas) @ self.beams).reshape(*draws, count, receive_antennas, count)
        own_place = np.einsum("...kak->...ka", heard)
        own = own_place.copy()
        own_place[...] = 0
        unwanted = heard
        if (noisy := self.quantization_noise_w > 0).any():
            errors = self.error_channel
            noise = errors * np.sqrt(self.quantization_noise_w[noisy]) if noise_root is None else errors @ noise_root
            unwanted = np.concatenate([heard, noise], axis=-1)
        interference = (np.abs(unwanted) ** 2).sum(axis=(-2, -1))
        if receive_antennas == 1:
            return np.asarray(np.abs(own[..., 0]) ** 2 / (1 + interference))
        covariance = unwanted @ unwanted.conj().swapaxes(-2, -1)
        covariance += (1 + _ROUNDING * interference)[..., None, None] * np.eye(receive_antennas)
        return np.asarray((own.conj() * np.linalg.solve(covariance, own[..., None])[..., 0]).real.sum(axis=-1))


def subbands_of(
    problem: Problem,
    beamformers: ComplexArray,
    quantization_noise_w: FloatArray,
    error_beams: ComplexArray | None = None,
) -> Iterator[Subband]:
    """Each subband has an equal part of the noise. Power that reaches a user over unknown channels adds to it."""
    channels = problem.channel.reshape(-1, *problem.channel.shape[-3:])
    sent = zip(by_stream(problem, beamformers), by_subband(problem, quantization_noise_w), strict=True)
    for index, (beams, noise) in enumerate(sent):
        streams = np.logical_or.reduce(beams != 0).nonzero()[0]
        users, beams = streams // problem.streams, beams[:, streams]
        noise_w = problem.noise_w[users] / len(channels)
        errors = None if error_beams is None else error_beams.reshape(-1, len(noise), len(noise))[index]
        if problem.unknown_gain.any():
            sent_w = antenna_power_w(beams, noise, errors)
            noise_w += sent_w @ problem.unknown_gain[:, users][problem.station_of_antenna]
        channel = channels[index, users] / np.sqrt(noise_w)[:, None, None]
        yield Subband(index, streams, channel, beams, noise, errors, noise_w)


def carried_bps(problem: Problem, sinr: FloatArray) -> FloatArray:
    """log2(1 + SINR / Γm), up to the cap, times the samples of a subband that carry data."""
    efficiency = np.log1p(sinr / linear(problem.snr_gap_db)) / math.log(2)
    return data_hz(problem) / problem.n_subbands * np.minimum(efficiency, problem.max_spectral_efficiency)


def stream_sinr(
    problem: Problem,
    beamformers: ComplexArray,
    quantization_noise_w: FloatArray,
    error_beams: ComplexArray | None = None,
) -> FloatArray:
    """[subband, stream], where streams count through the users."""
    sinr = np.zeros((problem.n_subbands, problem.n_users * problem.streams))
    for subband in subbands_of(problem, beamformers, quantization_noise_w, error_beams):
        sinr[subband.index, subband.streams] = subband.sinr()
    return sinr


def achievable_bps(
    problem: Problem,
    beamformers: ComplexArray,
    quantization_noise_w: FloatArray,
    error_beams: ComplexArray | None = None,
) -> FloatArray:
    """What each stream's SINR carries, in the shape of `stream_rate_bps`."""
    sinr = stream_sinr(problem, beamformers, quantization_noise_w, error_beams)
    return shaped(problem, "stream_rate_bps", carried_bps(problem, sinr))
