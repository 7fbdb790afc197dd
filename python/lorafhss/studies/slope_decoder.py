"""The payload stage of Bukhari and Zhang's receiver: phase slopes, erasures and Viterbi decoding.

It follows sections 5.3.2, 5.4 and 5.5 of their paper.
"""

from collections.abc import Iterable

import numpy as np

from .. import _core
from ..lrfhss.settings import SYMBOL_RATE
from ..propagation.path_loss import Floats

HEADER_SLOTS, GUARD_BITS = 4, 2
# The paper gives the passband. The stopband is ours, and puts the edge at half the symbol rate.
PASSBAND_HZ, STOPBAND_HZ = 200, 288
SLOPE_REACH = 0.25  # symbols to either side of the centre; our copy of the paper lacks the value
COLLISION_HZ, COLLISION_RATIO = 244, 1.5
PADDED_SAMPLES = 256  # a hop has about 220
STATES = 64
# Branch b is the register of seven inputs, the newest in bit 0. It leads from state b // 2 to b % 64.
BRANCH_SIGNS = np.array(
    [
        [2 * ((b & taps).bit_count() % 2) - 1 for b in range(2 * STATES)]
        for taps in _core.lrfhss.payload_generators
    ]
)


def phase_slopes(baseband: _core.lrfhss.Baseband, symbols: int) -> Floats:
    """For each symbol, about +1 for a 1 and -1 for a 0. Each antenna is weighted by its power in this hop."""
    hertz = abs(np.fft.fftfreq(PADDED_SAMPLES, baseband.step / SYMBOL_RATE))
    low_pass = np.cos(np.pi / 2 * np.clip((hertz - PASSBAND_HZ) / (STOPBAND_HZ - PASSBAND_HZ), 0, 1)) ** 2
    filtered = np.fft.ifft(np.fft.fft(baseband.samples, PADDED_SAMPLES) * low_pass)
    places = (np.arange(symbols) + 0.5 + [[-SLOPE_REACH], [SLOPE_REACH]] - baseband.origin) / baseband.step
    pairs = (np.interp(places, np.arange(PADDED_SAMPLES), antenna) for antenna in filtered)
    turns = [np.angle(after * before.conj()) for before, after in pairs]
    powers = np.mean(abs(filtered) ** 2, axis=1)
    return np.average(turns, axis=0, weights=powers + 1e-30) / (np.pi * SLOPE_REACH)


def collided(overlaps: Iterable[tuple[int, int, float, float]], symbols: int, snr: float) -> Floats:
    """One for each symbol on which the known packets nearby have too much energy, and otherwise zero."""
    energy = np.zeros(symbols)
    for first, end, hertz, other_snr in overlaps:
        energy[first:end] += other_snr * (abs(hertz) <= COLLISION_HZ)
    return 1.0 * (energy > COLLISION_RATIO * snr)


def viterbi(soft: Floats) -> list[int]:
    """The likeliest input of the rate 1/3 code from state 0 to state 0. A punctured or erased bit is zero."""
    scores = np.where(np.arange(STATES) == 0, 0, -np.inf)
    gains = soft.reshape(-1, 3) @ BRANCH_SIGNS
    oldest_bits = np.empty((len(gains), STATES), bool)
    for step, gain in enumerate(gains):
        reached = scores.repeat(2) + gain
        oldest_bits[step] = reached[STATES:] > reached[:STATES]
        scores = np.maximum(reached[STATES:], reached[:STATES])
    state, bits = 0, []
    for oldest in oldest_bits[::-1]:
        bits.append(state & 1)
        state = (state + STATES * int(oldest[state])) // 2
    return bits[::-1]


class SlopeDecoder:
    """Takes the place of our payload decoder. With `erase`, it is their collision-aware erasure decoding."""

    def __init__(self, erase: bool) -> None:
        self._erase = erase
        self.collided_shares: dict[tuple[int, int], float] = {}  # at the last try; see `key`

    @staticmethod
    def key(hop_sequence_id: int, end_time: float) -> tuple[int, int]:
        return hop_sequence_id, round(end_time * 10)

    def __call__(self, air: _core.lrfhss.Workspace, packet: _core.lrfhss.TrackedPacket) -> bytes | None:
        slopes, hits = [], []
        for hop in packet.hops[HEADER_SLOTS:]:
            baseband, symbols = air.tune(hop.place), hop.place.symbols
            slopes.append(phase_slopes(baseband, symbols)[GUARD_BITS:])
            hits.append(collided(air.overlaps(hop), symbols, packet.snr)[GUARD_BITS:])
        hit, header = np.concatenate(hits), packet.header
        self.collided_shares[self.key(header.hop_sequence_id, hop.place.start + symbols / SYMBOL_RATE)] = (
            hit.mean()
        )
        soft = np.zeros(3 * _core.lrfhss.message_bits(header.payload_bytes))
        soft[_core.lrfhss.transmit_order(header)] = np.concatenate(slopes) * (1 - hit * self._erase)
        payload, crc_ok = _core.lrfhss.parse_message(viterbi(soft))
        return payload if crc_ok else None
