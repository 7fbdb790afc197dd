"""The transmitting half of `gateway`."""

import argparse
import logging
from pathlib import Path

from ..band.named_plans import PUBLIC_SYNC_WORD
from ..gateway.downlink import downlink_tx
from ..gateway.duty_cycle import usual_path
from ..gateway.link import parse_eui
from ..gateway.regions import REGIONS
from ..gateway.site import Site
from ..radios.radio import USABLE_SHARE, Radio, Tuning, driver_errors
from ..radios.replay import ReplayReceiver, ReplayTransmitter
from .options import number
from .radio import RECEIVE_GAIN, gain_within, open_radio

log = logging.getLogger(__name__)

KEEP_DOWNLINKS_AWAY = """\
A server may still choose it for a downlink, and then tries no other, which breaks joins. To stop that:
  The Things Stack: ttn-lw-cli gateways set ID --downlink-path-constraint DOWNLINK_PATH_CONSTRAINT_NEVER
  ChirpStack: keep this gateway in a tenant of its own, with "Gateways are private (downlink)" set"""


def add_downlink_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "downlinks", "Class A and C in LoRa, on a USRP; no class B, and no FSK."
    ).add_argument
    add("--transmit", action="store_true", help="send them; --gain is then needed, and is the transmitter's")
    add("--rx-gain", type=number, metavar="DB", help=f"the receiver's; default: {RECEIVE_GAIN:g}")
    add("--tx-port", metavar="NAME", help="the transmitter's connector")
    add("--region", type=str.upper, choices=REGIONS, help="whose rules hold; default: the plan's")
    add(
        "--full-power", type=number, metavar="DBM", help="at the connector with this gain, as you measured it"
    )
    add(
        "--delay",
        type=number,
        default=0.0,
        metavar="S",
        help="by which downlinks were late, as you measured it",
    )
    add(
        "--state",
        type=Path,
        metavar="FILE",
        help="remembers the duty cycle; default: in ~/.local/state/lorafhss",
    )


def _why_silent(args: argparse.Namespace, site: Site) -> str | None:
    if not args.transmit:
        return "--transmit was not given"
    if args.driver not in ("uhd", "replay"):
        return "GNU Radio's SoapySDR sink cannot send at a set time"
    if REGIONS[str(site.region)].listens_first:
        return f"in {site.region} it would have to listen before it transmits, which it cannot do"
    return site.why_silent


def will_transmit(args: argparse.Namespace, site: Site) -> bool:
    """Says why not."""
    if why := _why_silent(args, site):
        log.warning("this gateway will not transmit: %s.\n%s", why, KEEP_DOWNLINKS_AWAY)
    return not why


def _downlink_tuning(site: Site, receiver: Tuning, ppm: float) -> Tuning:
    """It holds every downlink, at the receiver's rate times a power of two, so that one clock gives both."""
    if not site.region:
        return receiver
    low, high = REGIONS[site.region].downlink_span(site.channels)
    rate = round(receiver.sample_rate / (1 + ppm * 1e-6), 3) / 64
    while USABLE_SHARE * rate < high - low + 2e3:
        rate *= 2
    return Tuning(rate, round((low + high) / 2, -3))


def downlink_block(
    args: argparse.Namespace, site: Site, transmitter: Tuning, receiver: Tuning
) -> downlink_tx:
    name = f"duty-cycle-{parse_eui(str(site.gateway_eui)).hex()}" + "-replay" * (args.driver == "replay")
    words = [channel.sync_word for channel in site.channels if channel.phy == "lora" and max(channel.sf) > 6]
    return downlink_tx(
        transmitter.sample_rate,
        transmitter.centre,
        receiver.sample_rate,
        receiver.centre,
        str(site.region),
        antennas=args.channels,
        full_power_dbm=None if args.full_power is None else args.full_power + site.antenna_gain_db,
        delay=args.delay,
        sync_word=next(filter(None, words), PUBLIC_SYNC_WORD),
        frequency_range=site.frequency_range,
        state=args.state or usual_path(name),
    )


def open_transmitter(args: argparse.Namespace, site: Site, receiver: Radio) -> Radio:
    radio = (
        ReplayTransmitter(receiver)
        if isinstance(receiver, ReplayReceiver)
        else open_radio(args, transmit=True)
    )
    with driver_errors(args.driver):
        gain = gain_within(radio, args.gain, strict=True)
        radio.tune(_downlink_tuning(site, receiver.tuning(), args.ppm))
        radio.set_gain(gain, args.tx_port)
        receiver.set_clock()  # a new rate may have changed the master clock
    return radio
