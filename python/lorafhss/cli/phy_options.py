"""The options that describe a transmitter or a receiver, and the blocks they give."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..lrfhss.receiver import lrfhss_rx
from ..lrfhss.settings import PRESET_OF_DATA_RATE, Settings
from ..lrfhss.transmitter import lrfhss_tx
from .options import add_seed, count, given, number


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--phy", choices=["lr-fhss"], default="lr-fhss", help="default: %(default)s")
    parser.add_argument("--sync-word", metavar="HEX", help="default: LoRaWAN's")


def add_transmitter_options(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    parser.add_argument("--bandwidth", dest="bandwidth_hz", type=number, metavar="HZ")
    parser.add_argument("--code-rate", help="1/3, 1/2, 2/3 or 5/6")
    add_seed(parser)
    group = parser.add_argument_group("LR-FHSS")
    group.add_argument(
        "--dr",
        type=int,
        choices=sorted(PRESET_OF_DATA_RATE),
        help="5-6 US915, 7 AU915, 8-11 EU868; default: 8",
    )
    group.add_argument("--headers", type=count, metavar="N", help="1 to 4 copies")
    group.add_argument("--grid", dest="grid_hz", type=number, metavar="HZ", help="3906 or 25391")
    group.add_argument("--no-hopping", dest="hopping", action="store_false", default=None)
    group.add_argument("--hop-sequence-id", type=count, metavar="N", help="default: random")
    group.add_argument("--device-offset", type=int, metavar="N", help="in subcarriers; default: 0")


def make_transmitter(args: argparse.Namespace, sample_rate: float, payloads: Iterable[bytes]) -> Any:
    """The block would only log a payload that it cannot send, so they are checked here."""
    names = (
        "sync_word",
        "bandwidth_hz",
        "code_rate",
        "headers",
        "grid_hz",
        "hopping",
        "hop_sequence_id",
        "device_offset",
    )
    settings = {"preset": PRESET_OF_DATA_RATE[args.dr or 8], **given(args, *names)}
    for payload in payloads:
        Settings.of(**settings).hops(payload, np.random.default_rng(0))
    return lrfhss_tx(sample_rate, seed=args.seed, **settings)


def add_receiver_options(parser: argparse.ArgumentParser) -> None:
    _add_shared(parser)
    parser.add_argument("--report-failed", action="store_true", help="also show packets that fail their CRC")
    group = parser.add_argument_group("LR-FHSS")
    group.add_argument(
        "--no-sic", dest="sic", action="store_false", default=None, help="do not cancel decoded packets"
    )
    group.add_argument(
        "--no-caed",
        dest="caed",
        action="store_false",
        default=None,
        help="do not weigh down collided symbols",
    )
    group.add_argument("--threads", type=count, metavar="N", help="default: one for each core, up to 4")


def make_receiver(args: argparse.Namespace, sample_rate: float, **settings: Any) -> Any:
    return lrfhss_rx(
        sample_rate, **given(args, "sync_word", "report_failed", "sic", "caed", "threads"), **settings
    )
