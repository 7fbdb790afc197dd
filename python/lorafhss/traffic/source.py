"""Many LR-FHSS or LoRa devices, mixed into one stream for each antenna."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _core, checks
from ..channels.crystal import WARM_UP_SECONDS, Crystal, draw_crystal
from ..channels.named import NamedChannel, warn_of_unused_doppler
from ..checks import Samples
from ..lora.settings import LORA_PRESETS, exact_bandwidth
from ..lrfhss.settings import DEFAULT_PRESET, LRFHSS_PRESETS, SYMBOL_RATE, Settings, carrier_hz
from ..lrfhss.setups import Mix, Setup, Shares
from ..packet import Packet
from ..presets import full_name
from ..signatures import public
from ..stream.burst_source import MAX_ARRAY_SAMPLES, render
from ..stream.chunk_source import ChunkSource
from ..unused import changed, warn_unused
from .lora_mix import CARRIER_HZ, Factors, LoRaMix
from .recorded import recorded_packets

CHUNK = 1 << 14
MAX_PACKETS_PER_SECOND = 10_000
LEAD_IN = _core.lrfhss.lead_in_symbols / SYMBOL_RATE
Transmission = tuple[int, Samples, Packet]  # its first sample, a row for each antenna, and what it holds


@dataclass(frozen=True)
class Devices:
    sample_rate: float
    _antennas: int = 1
    packets_per_second: float = 10.0
    preset: str = DEFAULT_PRESET
    setups: Shares | None = None
    payload_bytes: int | tuple[int, int] = (8, 16)
    power_spread_db: float = 0.0
    max_offset_hz: float = 200.0
    channel: str = "awgn"
    doppler_hz: float | None = None
    recordings: str | Path | None = None
    crystal_ppm: float | None = 0.0
    warm_up_hz: float | None = 0.0
    warm_up_seconds: float | None = WARM_UP_SECONDS
    sf: Factors | None = None

    def __post_init__(self) -> None:
        checks.number("packets_per_second", self.packets_per_second, 0, MAX_PACKETS_PER_SECOND)
        checks.number("power_spread_db", self.power_spread_db, 0, 100)
        checks.number("max_offset_hz", self.max_offset_hz, 0, checks.sample_rate(self.sample_rate) / 2)
        self._channel.check(self.sample_rate)
        if self.is_lora and self.recordings:
            raise ValueError("recordings are for LR-FHSS")
        for settings in (self._lora_mix if self.is_lora else self._mix).choices:
            settings.burst(bytes(self._lengths[-1]), self.sample_rate)
        self._crystal(np.random.default_rng(0))
        for setup in self._mix.shares if self.recordings else ():
            recorded_packets(Path(self.recordings or "")).choices(setup)

    @cached_property
    def _mix(self) -> Mix:
        return Mix(Settings.of(self.preset, device_offset=None), self.setups)

    @property
    def _preset_name(self) -> str:
        return full_name(self.preset or DEFAULT_PRESET, [*LRFHSS_PRESETS, *LORA_PRESETS])

    @property
    def is_lora(self) -> bool:
        return self._preset_name in LORA_PRESETS

    @cached_property
    def _lora_mix(self) -> LoRaMix:
        return LoRaMix(self.preset, self.sf)

    @cached_property
    def _channel(self) -> NamedChannel:
        return NamedChannel(self.channel, checks.antennas(self._antennas), self.doppler_hz)

    @cached_property
    def _lengths(self) -> range:
        ends = [checks.integer("payload_bytes", end, 1, 255) for end in np.ravel(self.payload_bytes)]
        if len(ends) not in (1, 2):
            raise ValueError("payload_bytes must be one length, or the shortest and the longest")
        return range(min(ends), max(ends) + 1)

    def _crystal(self, rng: np.random.Generator) -> Crystal:
        band = CARRIER_HZ if self.is_lora else carrier_hz(self._preset_name)
        return draw_crystal(band, self.crystal_ppm, self.warm_up_hz, self.warm_up_seconds, rng)

    def transmit(
        self, first: int, rng: np.random.Generator, settings: Settings | None = None
    ) -> Transmission:
        """A random device's packet, through a channel of its own."""
        if self.is_lora:
            return self._transmit_lora(first, rng)
        settings = settings or self._mix.draw(rng)
        sequence, device_offset = settings.draw(rng)
        offset = rng.uniform(-1, 1) * self.max_offset_hz
        if self.recordings:
            setup = Setup(settings.headers, settings.code_rate)
            samples, packet = recorded_packets(Path(self.recordings)).draw(setup, self.sample_rate, rng)
            settings = settings.overridden(packet.metadata)
            offset -= device_offset * SYMBOL_RATE
        else:
            packet = Packet(rng.bytes(int(rng.choice(self._lengths))), {"time": LEAD_IN})
            settings = replace(settings, hop_sequence_id=sequence, device_offset=device_offset)
        burst = settings.burst(packet.payload, self.sample_rate, 0)
        power_db = rng.uniform(0, self.power_spread_db)
        shifted = shift(
            samples if self.recordings else render(burst), offset / self.sample_rate, 10 ** (power_db / 20)
        )
        crystal = self._crystal(rng)
        metadata = {
            "time": first / self.sample_rate + packet.metadata["time"],
            "duration": sum(len(hop.bits) for hop in settings.hops(packet.payload, rng)) / SYMBOL_RATE,
            "power_db": power_db,
            "code_rate": settings.code_rate,
            "headers": settings.headers,
            "hop_sequence_id": settings.hop_sequence_id,
            "frequency_drift_hz_per_s": packet.metadata.get("frequency_drift_hz_per_s", 0.0),
            "frequency_offset_hz": offset
            + crystal.offset_hz(packet.metadata["time"])
            + packet.metadata.get("frequency_offset_hz", -device_offset * SYMBOL_RATE),
        }
        return (
            first,
            self._channel.apply(
                crystal.apply(shifted, self.sample_rate), self.sample_rate, rng, burst.hop_starts
            ),
            Packet(packet.payload, metadata),
        )

    def _transmit_lora(self, first: int, rng: np.random.Generator) -> Transmission:
        settings, payload = self._lora_mix.draw(rng), rng.bytes(int(rng.choice(self._lengths)))
        offset, power_db = rng.uniform(-1, 1) * self.max_offset_hz, rng.uniform(0, self.power_spread_db)
        burst, crystal = render(settings.burst(payload, self.sample_rate)), self._crystal(rng)
        metadata = {
            "time": first / self.sample_rate,
            "duration": len(burst) / self.sample_rate,
            "power_db": power_db,
            "code_rate": settings.code_rate,
            "sf": settings.sf,
            "bandwidth_hz": round(exact_bandwidth(settings.bandwidth_hz)),
            "frequency_offset_hz": offset + crystal.offset_hz(0),
        }
        sent = crystal.apply(shift(burst, offset / self.sample_rate, 10 ** (power_db / 20)), self.sample_rate)
        return first, self._channel.apply(sent, self.sample_rate, rng), Packet(payload, metadata)

    def arrivals(self, first: int, end: int, rng: np.random.Generator) -> Iterator[Transmission]:
        count = rng.poisson(self.packets_per_second * (end - first) / self.sample_rate)
        return (self.transmit(int(start), rng) for start in np.sort(rng.integers(first, end, count)))


def shift(samples: Samples, cycles_per_sample: float, gain: float) -> Samples:
    out, span = np.empty_like(samples), max(1, len(samples))
    _core.apply_path(samples, np.full(2, gain), np.array([0, cycles_per_sample * span]), span, 0, out)
    return out


def mix(
    arrivals: Callable[[int, int], Iterable[Transmission]],
    antennas: int,
    samples: int | None,
    on_sent: Callable[[Packet], None],
) -> Iterator[Samples]:
    """Chunks of the sum of all packets that start within so many samples, until the last has ended.

    `arrivals` gives those that start from one sample up to another.
    """
    ahead: dict[int, Samples] = defaultdict(lambda: np.zeros((antennas, CHUNK), np.complex64))
    for index in itertools.count():
        first, end = index * CHUNK, min((index + 1) * CHUNK, math.inf if samples is None else samples)
        for start, rows, packet in arrivals(first, int(end)) if first < end else ():
            on_sent(packet)
            for at in range(first, start + rows.shape[1], CHUNK):
                piece = rows[:, max(0, at - start) : at + CHUNK - start]
                ahead[at // CHUNK][:, max(0, start - at) :][:, : piece.shape[1]] += piece
        if first >= end and not ahead:
            return
        yield ahead[index]
        del ahead[index]


def _devices(sample_rate: float, antennas: int, settings: dict[str, Any]) -> Devices:
    devices, given = Devices(sample_rate, antennas, **settings), changed(Devices, settings)
    warn_of_unused_doppler(devices.doppler_hz, [devices.channel])
    warn_unused(given, "sf", devices.is_lora, "unless the preset is one of LoRa's")
    warn_unused(given, "setups", not devices.is_lora, "for LoRa")
    warn_unused(given, "warm_up_seconds", devices.warm_up_hz, "without warm_up_hz")
    warn_unused(
        given,
        "payload_bytes",
        not devices.recordings or devices.payload_bytes == Devices.payload_bytes,
        "with recordings",
    )
    return devices


def _sample_count(duration: float, sample_rate: float) -> int:
    return round(checks.number("duration", duration, 0, 1e9) * sample_rate)


@public(Devices)
def generate_traffic(
    sample_rate: float, duration: float, *, antennas: int = 1, seed: Any = None, **settings: Any
) -> tuple[Samples, list[Packet]]:
    """One row for each antenna, and the packets in it. The settings are those of `traffic_source`."""
    antennas = checks.antennas(antennas)
    devices, rng, sent = _devices(sample_rate, antennas, settings), checks.generator(seed), list[Packet]()
    if (samples := _sample_count(duration, sample_rate)) * antennas > MAX_ARRAY_SAMPLES:
        raise ValueError(f"an array may hold {MAX_ARRAY_SAMPLES} samples; use traffic_source for more")
    chunks = mix(lambda first, end: devices.arrivals(first, end, rng), antennas, samples, sent.append)
    return np.hstack([np.empty((antennas, 0), np.complex64), *chunks]), sent


@public(Devices)
class traffic_source(ChunkSource):
    """LR-FHSS or LoRa packets at Poisson times, without noise, and a PDU on `sent` for each.

    antennas: outputs, each with its own fading
    duration: the seconds in which packets start, after which the stream soon ends; endless by default
    packets_per_second: 10 by default
    preset, setups: the channel and the mix of setups, as for `lrfhss_encoder`; or a name in LORA_PRESETS
    sf: for LoRa, one spreading factor, several, or shares such as {7: 0.8, 9: 0.2}; the preset's by default
    payload_bytes: one length, or the shortest and longest; 8 to 16 by default
    power_spread_db: powers are uniform from 0 dB up to this, so a `noise` block's SNR is the weakest's
    max_offset_hz: the largest carrier error, on top of LR-FHSS's random device offset; 200 by default
    crystal_ppm: the largest error of a device's crystal, which moves its carrier and its clock together
    warm_up_hz, warm_up_seconds: each packet starts this far off, and settles with this time constant
    channel: a name such as "etu", "rician:4" or "ntn-tdl-d+leo", drawn afresh for each packet
    doppler_hz: of the fading. Without it flat fading holds for a hop or a frame, and multipath has 5 Hz.
    recordings: a folder of recordings, one packet in each, to send in place of the modulator's
    """

    def __init__(
        self,
        sample_rate: float,
        *,
        antennas: int = 1,
        duration: float | None = None,
        seed: int | None = None,
        **settings: Any,
    ) -> None:
        antennas, rng = checks.antennas(antennas), checks.generator(seed)
        self._devices = _devices(sample_rate, antennas, settings)
        samples = None if duration is None else _sample_count(duration, sample_rate)
        chunks = mix(
            lambda first, end: self._devices.arrivals(first, end, rng), antennas, samples, self._announce
        )
        # A small buffer keeps what it announces close to what the receiver has seen.
        super().__init__(chunks, antennas, "traffic_source", buffer=2 * CHUNK)
        self.message_port_register_out(pmt.intern("sent"))

    def stop(self) -> bool:
        if self.error:  # such as a recording that has gone
            gr.logger(self.alias()).error(str(self.error))
        return True

    def _announce(self, packet: Packet) -> None:
        self.message_port_pub(pmt.intern("sent"), packet.to_pdu())

    def configure(self, **changes: Any) -> None:
        """Changes settings, other than the antennas, duration and seed, for the packets that follow."""
        self._devices = replace(self._devices, **changes)
