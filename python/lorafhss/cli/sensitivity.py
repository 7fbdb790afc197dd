import argparse

from ..studies.sensitivity import sensitivity_study
from .options import count, counts, numbers
from .phy_options import PHYS, PhyOptions, check_phy
from .study import (
    add_channel_options,
    add_interference_option,
    add_lora_options,
    add_runner_options,
    add_sender_options,
    interval_columns,
    plot,
    run_study,
    show,
    show_thresholds,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr", dest="snr_db", type=numbers, required=True, metavar="DB...", help="for each antenna"
    )
    parser.add_argument("--phy", choices=PHYS, default="lr-fhss", help="default: %(default)s")
    add_channel_options(parser)
    add_interference_option(parser)
    add_sender_options(parser)
    parser.add_argument("--packets", type=count, metavar="N", help="for each point; default: 200")
    lrfhss = PhyOptions(parser, "lr-fhss")
    lrfhss.add("--dr", type=counts, metavar="N...", help="default: 8")
    lrfhss.add("--receiver", metavar="NAME", help="full, the default, or paper for Bukhari and Zhang's")
    add_lora_options(parser)
    add_runner_options(parser)


def run(args: argparse.Namespace) -> None:
    check_phy(args)
    rows, axes = (
        run_study(sensitivity_study, args),
        ("sf" if args.phy == "lora" else "dr", "channel", "antennas", "interference", "snr_db"),
    )
    show(
        rows,
        axes,
        [*interval_columns("delivery_ratio", "Delivered"), ("sent", "Packets", "d"), ("false", "False", "d")],
        args.json,
    )
    show_thresholds(rows, axes, [("threshold_db", "SNR for 90% (dB)", ".1f")], args.json)
    plot(args, rows, axes, {"delivery_ratio": "delivered"})
