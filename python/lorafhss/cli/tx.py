import argparse
import logging
import math
import threading
import time
from collections.abc import Iterator

from gnuradio import blocks, gr

from .. import checks
from ..packet import Packet
from ..radios.radio import AMPLITUDE
from ..stream.pdu_block import PduSender
from .flowgraph import run_graph
from .options import count, hex_bytes, number
from .phy_options import add_transmitter_options, make_transmitter, transmitter_settings
from .radio import add_radio_options, beside_dc, gain_within, open_radio, rate_for_channel, set_up

log = logging.getLogger(__name__)

DRAIN_SECONDS = 0.3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--payload", type=hex_bytes, required=True, metavar="HEX")
    parser.add_argument(
        "--count", type=count, default=1, metavar="N", help="how often to send it; default: 1"
    )
    parser.add_argument(
        "--interval", type=number, default=0.0, metavar="S", help="the least time from one start to the next"
    )
    parser.add_argument(
        "--duty-cycle",
        type=number,
        default=0.01,
        metavar="X",
        help="the greatest share of time on air; default: 0.01",
    )
    add_radio_options(parser, transmit=True)
    add_transmitter_options(parser)


def run(args: argparse.Namespace) -> None:
    if args.driver == "replay":
        raise ValueError("the replay radio is for rx, scan and gateway; encode writes a packet to a file")
    settings = transmitter_settings(args)
    rate = rate_for_channel(args, settings.bandwidth_hz)
    airtime = len(settings.burst(args.payload, rate)) / rate
    period = max(
        checks.number("interval", args.interval, 0, 1e6),
        airtime / checks.number("duty_cycle", args.duty_cycle, 1e-6, 1),
    )
    ending = threading.Event()

    def packets() -> Iterator[Packet]:
        for index in range(args.count):
            if index and ending.wait(period):
                return
            log.warning("sending packet %d of %d", index + 1, args.count)
            yield Packet(args.payload)

    radio = open_radio(args, transmit=True)
    gain = gain_within(radio, args.gain, strict=args.driver != "uhd")  # UHD itself takes the nearest
    set_up(radio, args, rate, lambda actual: beside_dc(args.frequency, settings.bandwidth_hz, actual), gain)
    rate, offset = radio.tuning().sample_rate, args.frequency - radio.tuning().centre
    # GNU Radio's SoapySDR sink knows no start and end of burst, so it gets zeros in between, and enough at
    # the end to push the last burst through its driver.
    transmitter = make_transmitter(args, rate, continuous=args.driver != "uhd", duty_cycle=args.duty_cycle)
    transmitter._push_through(radio.held_samples)
    graph, sender = gr.top_block(), PduSender(packets())
    graph.msg_connect(sender, "pdus", transmitter, "pdus")
    shifter = blocks.rotator_cc(2 * math.pi * offset / rate)
    graph.connect(transmitter, blocks.multiply_const_cc(AMPLITUDE), shifter, radio.block)
    log.warning("%.3f s on air, at most every %.1f s, on %.6g MHz", airtime, period, args.frequency / 1e6)
    # The burst under way is finished, so that the radio sees its end.
    run_graph(graph, ending.set, patience=airtime + radio.held_samples / rate + 5)
    time.sleep(DRAIN_SECONDS)
