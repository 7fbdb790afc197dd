"""Samples to the packets of a whole plan."""

from typing import Any

import numpy.typing as npt

from .. import _core, checks
from ..lora.receiver import make_receiver as make_lora_receiver
from ..packet import Packet, receive
from ..signatures import public
from ..unused import warn
from .channel import PlanChannel
from .plan import Plan, channels_of, describe_missing, held


def _lora_channel(channel: PlanChannel) -> _core.band.LoRaChannel:
    settings = {name: getattr(channel, name) for name in ("sf", "bandwidth_hz", "sync_word", "invert_iq")}
    return _core.band.LoRaChannel(channel.frequency_hz, make_lora_receiver(channel.bandwidth_hz, **settings))


def make_receiver(
    sample_rate: float,
    center_frequency: float,
    plan: Plan,
    _antennas: int = 1,
    *,
    sic: bool = True,
    report_failed: bool = False,
    threads: int = 0,
) -> _core.StreamReceiver:
    rate, centre = checks.sample_rate(sample_rate), checks.number("center_frequency", center_frequency)
    channels = held(whole := channels_of(plan), centre, rate)
    if missing := describe_missing(whole, centre, rate):
        if not channels:
            raise ValueError(missing)
        warn(missing)
    return _core.band.Receiver(
        rate,
        centre,
        checks.antennas(_antennas),
        [_lora_channel(channel) for channel in channels if channel.phy == "lora"],
        [
            _core.band.LrFhssChannel(c.frequency_hz, c.bandwidth_hz, c.sync_word or 0)
            for c in channels
            if c.phy != "lora"
        ],
        checks.flag("sic", sic),
        checks.flag("report_failed", report_failed),
        checks.integer("threads", threads),
    )


@public(make_receiver)
def decode_band(
    samples: npt.ArrayLike, sample_rate: float, center_frequency: float, plan: Plan, **settings: Any
) -> list[Packet]:
    """Every packet on a plan's channels, in order of time. Several antennas go in one row each.

    The settings are those of `band_rx`, without `antennas` and `live`.
    """
    rows = checks.antenna_rows(samples)
    return receive(make_receiver(sample_rate, center_frequency, plan, len(rows), **settings), rows)


@public(make_receiver)
class band_rx(_core.packet_receiver):
    """Every channel of a plan, of both PHYs, to PDUs on `packets`, `headers` and `diagnostics`.

    What either PHY decodes is cancelled for both. A packet's `frequency_hz` is its channel's centre.
        center_frequency: of the input, in Hz
        plan: a name such as "EU868", "US915:2" or "Meshtastic:US"; the path of a Semtech global_conf.json;
            or a list of channels. Each is a frequency, or a dictionary with `frequency_hz` and any of
            `phy`, `bandwidth_hz`, `sf`, `sync_word` and `invert_iq`.
        antennas: 1 to 8 inputs, combined by maximal ratio
        live: never hold up the source. Each channel has a thread, and sheds retries, then samples, alone.
        sic: subtract what has been decoded, and try again on the rest
        report_failed: also publish packets that fail their CRC, with `crc_ok` false
        threads: 0 takes one for each core, up to four. The packets do not depend on it.
    """

    def __init__(
        self,
        sample_rate: float,
        center_frequency: float,
        plan: Plan,
        *,
        antennas: int = 1,
        live: bool = False,
        **settings: Any,
    ) -> None:
        receiver = make_receiver(sample_rate, center_frequency, plan, antennas, **settings)
        super().__init__("band_rx", receiver, checks.flag("live", live), 0.0)
