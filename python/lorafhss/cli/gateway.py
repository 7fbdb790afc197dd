import argparse
import contextlib
import logging
import math
from dataclasses import replace
from typing import Any

import pmt

from .. import _core, checks
from ..band.channel import PlanChannel
from ..band.named_plans import REGIONS_WITH_SUB_BANDS, SUB_BAND_LRFHSS_HZ
from ..gateway.site import Site, site_of
from ..lrfhss.settings import LRFHSS_PRESETS
from ..outputs.forwarder import packet_forwarder
from ..radios.radio import Radio, Tuning
from .destinations import add_destination_options, open_destinations
from .gateway_downlinks import add_downlink_options, downlink_block, open_transmitter, will_transmit
from .gateway_status import Status
from .listening import Listening, check, open_receiving
from .options import number, numbers
from .radio import RECEIVE_GAIN, open_replay
from .rx import add_listening_options, wish_for_plan

log = logging.getLogger(__name__)

ENDING_SECONDS = 3.0  # for the last uplinks to be acknowledged
DEAD_SECONDS = 5.0  # without a sample, after which it ends, for its service to start it again


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plan", required=True, metavar="NAME", help="EU868, US915:2 and others, or a global_conf.json")
    add("--server", metavar="HOST[:PORT]", help="default: the global_conf.json's")
    add("--gateway-eui", dest="eui", metavar="HEX", help="as registered with it; default: the same file's")
    add(
        "--lrfhss-channels", type=numbers, metavar="HZ,HZ", help="as the server has them; default: the plan's"
    )
    add("--status-interval", type=number, default=10.0, metavar="S", help="default: 10")
    add_downlink_options(parser)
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


def _connect_downlinks(listening: Listening, forwarder: Any, downlink: Any, transmitter: Radio) -> None:
    listening.watch(transmitter)
    listening.graph.connect((downlink, 0), transmitter.block)
    listening.graph.msg_connect(forwarder, "downlinks", downlink, "requests")
    listening.graph.msg_connect(downlink, "acks", forwarder, "acks")
    if transmitter.block.has_msg_port(pmt.intern("async_msgs")):
        listening.graph.msg_connect(transmitter.block, "async_msgs", downlink, "async_msgs")


def _announce(verb: str, tuning: Tuning) -> None:
    log.warning("%s around %.7g MHz at %.6g MS/s", verb, tuning.centre / 1e6, tuning.sample_rate / 1e6)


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
    transmits = will_transmit(args, site)
    with open_destinations(args, more_files=True) as deliver, contextlib.ExitStack() as stack:
        gains = args.rx_gain, None if args.transmit else args.gain, RECEIVE_GAIN
        radio = replay or open_receiving(args, wish, next(gain for gain in gains if gain is not None))
        if transmits or replay:  # which records a silent gateway too
            stack.callback((transmitter := open_transmitter(args, site, radio)).close)
        _announce("listening", tuning := radio.tuning())
        receiver = wish.receiver_at(tuning)
        if transmits:
            downlink = downlink_block(args, site, transmitter.tuning(), tuning)
            clock, listening = downlink._queue, Listening(args, radio, receiver, downlink)
            _connect_downlinks(listening, forwarder, downlink, transmitter)
            _announce("transmitting", transmitter.tuning())
        else:
            downlink, clock = None, _core.TransmitQueue()
            listening = Listening(
                args, radio, receiver, _core.receive_gate(clock, args.channels, tuning.sample_rate)
            )

        status = Status(args.status_interval, forwarder._output, receiver, clock, downlink)
        stack.callback(status.show)
        listening.graph.msg_connect(receiver, "packets", forwarder, "pdus")
        listening.call_with(["packets"], status.note)
        listening.call_with(["packets"], deliver)
        listening.run(
            math.inf if replay else DEAD_SECONDS, patience=ENDING_SECONDS, meanwhile=status.show_if_due
        )
