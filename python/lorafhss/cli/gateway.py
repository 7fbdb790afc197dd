import argparse
import contextlib
import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import pmt

from .. import _core, checks
from ..band.channel import PlanChannel
from ..band.named_plans import PUBLIC_SYNC_WORD, REGIONS_WITH_SUB_BANDS, SUB_BAND_LRFHSS_HZ
from ..gateway.downlink import downlink_tx
from ..gateway.duty_cycle import usual_path
from ..gateway.link import parse_eui
from ..gateway.regions import REGIONS
from ..gateway.site import Site, site_of
from ..lrfhss.settings import LRFHSS_PRESETS
from ..outputs.forwarder import packet_forwarder
from ..packet import Packet
from ..radios.radio import USABLE_SHARE, Radio, Tuning, driver_errors
from ..radios.replay import ReplayReceiver, ReplayTransmitter
from .destinations import add_destination_options, open_destinations
from .gateway_status import Status
from .listening import Listening, check, open_receiving
from .options import number, numbers
from .radio import RECEIVE_GAIN, gain_within, open_radio, open_replay
from .rx import add_listening_options, wish_for_plan

log = logging.getLogger(__name__)

KEEP_DOWNLINKS_AWAY = """\
A server may still choose it for a downlink, and then tries no other, which breaks joins. To stop that:
  The Things Stack: ttn-lw-cli gateways set ID --downlink-path-constraint DOWNLINK_PATH_CONSTRAINT_NEVER
  ChirpStack: keep this gateway in a tenant of its own, with "Gateways are private (downlink)" set"""
ENDING_SECONDS = 3.0  # for the last uplinks to be acknowledged


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plan", required=True, metavar="NAME", help="EU868, US915:2 and others, or a global_conf.json")
    add("--server", metavar="HOST[:PORT]", help="default: the global_conf.json's")
    add("--gateway-eui", dest="eui", metavar="HEX", help="as registered with it; default: the same file's")
    add(
        "--lrfhss-channels", type=numbers, metavar="HZ,HZ", help="as the server has them; default: the plan's"
    )
    add("--status-interval", type=number, default=10.0, metavar="S", help="default: 10")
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
    add_listening_options(parser)
    add_destination_options(parser, forwarding=False)
    parser.set_defaults(gain=None, gateway=None, gateway_eui=None, phy=None, phy_options=[])


def _site(args: argparse.Namespace) -> Site:
    site = site_of(args.plan, args.region)
    if args.server:
        site = replace(site, server=args.server, downlink_port=None)
    site = replace(site, gateway_eui=args.eui or site.gateway_eui)
    if not (site.server and site.gateway_eui):
        raise ValueError("give --server and --gateway-eui, or a global_conf.json that has them")
    if args.transmit and args.gain is None:
        raise ValueError("--transmit needs --gain")
    if args.transmit and not site.region:
        raise ValueError(f"the channels of {args.plan} do not tell its region; give --region")
    if args.lrfhss_channels is None:
        return site
    width = (
        SUB_BAND_LRFHSS_HZ
        if site.region in REGIONS_WITH_SUB_BANDS
        else LRFHSS_PRESETS["EU868 DR10"]["bandwidth_hz"]
    )
    hopping = [
        PlanChannel.of(
            {
                "frequency_hz": checks.number("--lrfhss-channels", hertz, 1e6),
                "phy": "lr-fhss",
                "bandwidth_hz": width,
            }
        )
        for hertz in args.lrfhss_channels
    ]
    return replace(site, channels=[channel for channel in site.channels if channel.phy == "lora"] + hopping)


def _why_silent(args: argparse.Namespace, site: Site) -> str | None:
    if not args.transmit:
        return "--transmit was not given"
    if args.driver not in ("uhd", "replay"):
        return "GNU Radio's SoapySDR sink cannot send at a set time"
    if REGIONS[str(site.region)].listens_first:
        return f"in {site.region} it would have to listen before it transmits, which it cannot do"
    return site.why_silent


def _downlink_tuning(site: Site, receiver: Tuning) -> Tuning:
    """It holds every downlink, at the receiver's rate times a power of two, so that one clock gives both."""
    if not site.region:
        return receiver
    low, high = REGIONS[site.region].downlink_span(site.channels)
    rate = receiver.sample_rate / 64
    while USABLE_SHARE * rate < high - low + 2e3:
        rate *= 2
    return Tuning(rate, round((low + high) / 2, -3))


def _downlink_block(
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


def _open_transmitter(args: argparse.Namespace, site: Site, receiver: Radio) -> Radio:
    radio = (
        ReplayTransmitter(receiver)
        if isinstance(receiver, ReplayReceiver)
        else open_radio(args, transmit=True)
    )
    with driver_errors(args.driver):
        gain = gain_within(radio, args.gain, strict=True)
        radio.tune(_downlink_tuning(site, receiver.tuning()))
        radio.set_gain(gain, args.tx_port)
        receiver.set_clock()  # a new rate may have changed the master clock
    return radio


def _serve(
    args: argparse.Namespace,
    site: Site,
    radio: Radio,
    receiver: Any,
    forwarder: Any,
    transmitter: Radio | None,
    deliver: Any,
) -> None:
    downlink = transmitter and _downlink_block(args, site, transmitter.tuning(), radio.tuning())
    clock = downlink._queue if downlink else _core.TransmitQueue()
    listening = Listening(
        args,
        radio,
        receiver,
        downlink or _core.receive_gate(clock, args.channels, radio.tuning().sample_rate),
    )
    graph = listening.graph
    graph.msg_connect(receiver, "packets", forwarder, "pdus")
    if transmitter:
        listening.watch(transmitter)
        graph.connect((downlink, 0), transmitter.block)
        graph.msg_connect(forwarder, "downlinks", downlink, "requests")
        graph.msg_connect(downlink, "acks", forwarder, "acks")
        if transmitter.block.has_msg_port(pmt.intern("async_msgs")):
            graph.msg_connect(transmitter.block, "async_msgs", downlink, "async_msgs")
    status = Status(args.status_interval, forwarder._output, receiver, clock, downlink)

    def on_packet(packet: Packet) -> None:
        status.note(packet)
        deliver(packet)

    listening.call_with(["packets"], on_packet)
    try:
        listening.run(patience=ENDING_SECONDS, meanwhile=status.show_if_due)
    finally:
        status.show()


def run(args: argparse.Namespace) -> None:
    checks.number("--status-interval", args.status_interval, 0.1)
    site = _site(args)
    replay = open_replay(args, frequency_is_centre=True) if args.driver == "replay" else None
    check(args, wish := wish_for_plan(args, site.channels), replay)
    forwarder = packet_forwarder(
        str(site.server),
        str(site.gateway_eui),
        rssi_offset_db=args.rssi_offset,
        downlink_port=site.downlink_port,
    )
    if why_silent := _why_silent(args, site):
        log.warning("this gateway will not transmit: %s.\n%s", why_silent, KEEP_DOWNLINKS_AWAY)

    with open_destinations(args, more_files=True) as deliver, contextlib.ExitStack() as stack:
        gains = args.rx_gain, None if args.transmit else args.gain, RECEIVE_GAIN
        radio = replay or open_receiving(args, wish, next(gain for gain in gains if gain is not None))
        transmitter = _open_transmitter(args, site, radio) if replay or not why_silent else None
        if transmitter:
            stack.callback(transmitter.close)
        for verb, each in [("listening", radio), ("transmitting", None if why_silent else transmitter)]:
            if each:
                log.warning(
                    "%s around %.7g MHz at %.6g MS/s",
                    verb,
                    each.tuning().centre / 1e6,
                    each.tuning().sample_rate / 1e6,
                )
        _serve(
            args,
            site,
            radio,
            wish.receiver_at(radio.tuning()),
            forwarder,
            None if why_silent else transmitter,
            deliver,
        )
