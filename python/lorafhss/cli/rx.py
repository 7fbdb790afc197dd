import argparse
import logging
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from .. import checks
from ..lora.settings import receiver_preset
from ..lrfhss.settings import LRFHSS_PRESETS
from ..packet import Packet
from ..stream.pdu_block import PduCallback
from .destinations import add_destination_options, open_destinations
from .flowgraph import raise_failure, run_graph
from .options import count, number
from .phy_options import add_receiver_options, make_receiver
from .plan_options import choose_tuning, make_band_receiver, plan_channels
from .radio import Tuning, add_radio_options, open_radio, plan_tuning, refuse_unlikely_frequency

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = add_radio_options(parser, transmit=False)
    group.add_argument(
        "--channels",
        type=count,
        default=1,
        metavar="N",
        help="of the radio, one for each antenna; default: 1",
    )
    group.add_argument(
        "--channel-width",
        type=number,
        metavar="HZ",
        help="to keep clear of DC; default: 137k, or LoRa's bandwidth",
    )
    group.add_argument("--duration", type=number, metavar="S", help="default: until Ctrl-C")
    add_receiver_options(parser)
    add_destination_options(parser)


def _listening(args: argparse.Namespace) -> tuple[Tuning, Callable[[float], Any]]:
    """How to tune, and what makes the receiver for the sample rate that the radio gives."""
    settings = {"antennas": args.channels, "live": True}
    if args.plan:
        refuse_unlikely_frequency(args)
        channels = plan_channels(args)
        rate, args.frequency = choose_tuning(args, channels)
        return Tuning(rate, 0), lambda actual: make_band_receiver(
            args, channels, actual, args.frequency, **settings
        )
    if args.frequency is None:
        raise ValueError("give --frequency, or --plan")
    lora_width = args.bandwidth_hz or receiver_preset(args.preset).get("bandwidth_hz", 125e3)
    usual_width = lora_width if args.phy == "lora" else LRFHSS_PRESETS["EU868 DR8"]["bandwidth_hz"]
    tuning = plan_tuning(args, args.channel_width or usual_width)
    return tuning, lambda actual: make_receiver(args, actual, frequency_offset=tuning.offset, **settings)


def run(args: argparse.Namespace) -> None:
    tuning, receiver_at = _listening(args)
    listen(args, tuning, receiver_at, {} if args.plan else {"frequency_hz": args.frequency})


def listen(
    args: argparse.Namespace,
    tuning: Tuning,
    receiver_at: Callable[[float], Any],
    more_metadata: dict[str, Any],
    note: Callable[[Packet], None] | None = None,
) -> None:
    """`note` is shown each packet and each diagnostic."""
    seconds = 1e9 if args.duration is None else checks.number("duration", args.duration, 0, 1e9)
    receiver_at(tuning.sample_rate)  # refuses bad settings before the radio is touched

    with open_destinations(args) as deliver:
        radio, rate = open_radio(args, tuning, args.channels)
        receiver = receiver_at(rate)

        def on_report(report: Packet) -> None:
            if note:
                note(report)
            if "event" not in report.metadata:
                deliver(Packet(report.payload, report.metadata | more_metadata))

        sink = PduCallback(on_report)
        graph, gates = (
            gr.top_block(),
            [blocks.head(gr.sizeof_gr_complex, int(seconds * rate)) for _ in range(args.channels)],
        )
        for channel, gate in enumerate(gates):
            graph.connect((radio, channel), gate, (receiver, channel))
        for port in ["packets", "diagnostics"] if note else ["packets"]:
            graph.msg_connect(receiver, port, sink, "pdus")
        log.warning("listening on %.6g MHz at %.6g MS/s; Ctrl-C ends", args.frequency / 1e6, rate / 1e6)
        run_graph(graph, lambda: gates[0].set_length(0), lambda: sink.error, receiver._abandon)
    if receiver.shed_work() or receiver.dropped_samples():
        log.warning(
            "overloaded: %d retries shed and %d samples dropped",
            receiver.shed_work(),
            receiver.dropped_samples(),
        )
    if sink.error:
        raise sink.error
    raise_failure(receiver)
