import argparse
import logging
from collections.abc import Callable, Sequence
from typing import Any

from ..band.channel import PlanChannel
from ..lora.settings import receiver_preset
from ..lrfhss.settings import LRFHSS_PRESETS
from ..packet import Packet
from ..radios.radio import Radio, Tuning
from .destinations import add_destination_options, open_destinations
from .listening import Listening, Wish, check, open_receiving
from .options import count, number
from .phy_options import add_receiver_options, make_receiver
from .plan_options import choose_tuning, make_band_receiver, plan_channels, rate_for_plan
from .radio import add_radio_options, beside_dc, open_replay, rate_for_channel, refuse_unlikely_frequency

log = logging.getLogger(__name__)


def add_listening_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = add_radio_options(parser, transmit=False)
    group.add_argument(
        "--channels",
        type=count,
        default=1,
        metavar="N",
        help="of the radio, one for each antenna; default: 1",
    )
    group.add_argument("--duration", type=number, metavar="S", help="default: until Ctrl-C")
    return group


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_listening_options(parser).add_argument(
        "--channel-width",
        type=number,
        metavar="HZ",
        help="to keep clear of DC; default: 137k, or LoRa's bandwidth",
    )
    add_receiver_options(parser)
    add_destination_options(parser)


def wish_for_plan(args: argparse.Namespace, channels: Sequence[PlanChannel]) -> Wish:
    refuse_unlikely_frequency(args)
    return Wish(
        rate_for_plan(args, channels),
        lambda rate: choose_tuning(args, channels, rate),
        lambda tuning: make_band_receiver(
            args, channels, tuning.sample_rate, tuning.centre, antennas=args.channels, live=True
        ),
    )


def _wish_for_channel(args: argparse.Namespace) -> Wish:
    if args.frequency is None:
        raise ValueError("give --frequency, or --plan")
    lora_width = args.bandwidth_hz or receiver_preset(args.preset).get("bandwidth_hz", 125e3)
    usual_width = lora_width if args.phy == "lora" else LRFHSS_PRESETS["EU868 DR8"]["bandwidth_hz"]
    width = args.channel_width or usual_width

    def receiver_at(tuning: Tuning) -> Any:
        offset = args.frequency - tuning.centre
        return make_receiver(
            args, tuning.sample_rate, frequency_offset=offset, antennas=args.channels, live=True
        )

    return Wish(
        rate_for_channel(args, width), lambda rate: beside_dc(args.frequency, width, rate), receiver_at
    )


def run(args: argparse.Namespace) -> None:
    replay = open_replay(args, frequency_is_centre=bool(args.plan)) if args.driver == "replay" else None
    if args.plan:
        return listen(args, wish_for_plan(args, plan_channels(args)), replay, {})
    args.frequency = args.frequency or (replay and replay.tuning().centre)
    listen(args, _wish_for_channel(args), replay, {"frequency_hz": args.frequency})


def listen(
    args: argparse.Namespace,
    wish: Wish,
    replay: Radio | None,
    more_metadata: dict[str, Any],
    note: Callable[[Packet], None] | None = None,
) -> None:
    """`note` is shown each packet and each diagnostic."""
    check(args, wish, replay)
    with open_destinations(args) as deliver:

        def on_report(report: Packet) -> None:
            if note:
                note(report)
            if "event" not in report.metadata:
                deliver(Packet(report.payload, report.metadata | more_metadata))

        radio = replay or open_receiving(args, wish, args.gain)
        listening = Listening(args, radio, wish.receiver_at(tuning := radio.tuning()))
        listening.call_with(["packets", "diagnostics"] if note else ["packets"], on_report)
        megahertz = more_metadata.get("frequency_hz", tuning.centre) / 1e6
        log.warning("listening on %.6g MHz at %.6g MS/s; Ctrl-C ends", megahertz, tuning.sample_rate / 1e6)
        listening.run()
