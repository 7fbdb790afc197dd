import argparse
import logging
import math
import threading
import time
from collections.abc import Iterator

from gnuradio import blocks, gr

from .. import checks
from ..packet import Packet
from ..stream.pdu_block import PduSender
from .flowgraph import run_graph
from .options import count, hex_bytes, number
from .phy_options import add_transmitter_options, make_transmitter, transmitter_settings
from .radio import add_radio_options, open_radio, plan_tuning

log = logging.getLogger(__name__)

AMPLITUDE = 0.7  # leaves the radio's interpolation filters room to overshoot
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
    settings = transmitter_settings(args)
    tuning = plan_tuning(args, settings.bandwidth_hz)
    airtime = len(settings.burst(args.payload, tuning.sample_rate)) / tuning.sample_rate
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

    radio, rate = open_radio(args, tuning, transmit=True)
    # GNU Radio's SoapySDR sink knows no start and end of burst, so it gets zeros in between.
    transmitter = make_transmitter(args, rate, continuous=args.driver != "uhd", duty_cycle=args.duty_cycle)
    graph, sender = gr.top_block(), PduSender(packets())
    graph.msg_connect(sender, "pdus", transmitter, "pdus")
    graph.connect(
        transmitter,
        blocks.multiply_const_cc(AMPLITUDE),
        blocks.rotator_cc(2 * math.pi * tuning.offset / rate),
        radio,
    )
    log.warning("%.3f s on air, at most every %.1f s, on %.6g MHz", airtime, period, args.frequency / 1e6)
    # The burst under way is finished, so that the radio sees its end.
    run_graph(graph, ending.set, patience=airtime + 5)
    time.sleep(DRAIN_SECONDS)
