"""UHD and SoapySDR radios. Opening one makes its driver search for devices, on the network too."""

import argparse
import logging
import time
from dataclasses import dataclass
from typing import Any

from .. import checks
from .options import number

log = logging.getLogger(__name__)

USABLE_SHARE = 0.8  # of the sample rate, inside the radio's filter
DC_CLEARANCE_HZ = 30e3  # beyond the channel's edge: room for Doppler and crystal error
LOWEST_RATES = {"uhd": 1e6, "hackrf": 2e6}
SOAPY_RATE = 1.024e6


def add_radio_options(parser: argparse.ArgumentParser, transmit: bool) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("radio")
    group.add_argument(
        "--frequency",
        type=number,
        required=transmit,
        metavar="HZ",
        help="of the channel's centre" + ", or with --plan the radio's" * (not transmit),
    )
    group.add_argument(
        "--sample-rate", type=number, metavar="HZ", help="default: enough to keep the channel clear of DC"
    )
    add_device_options(group, transmit)
    return group


def add_device_options(group: argparse._ArgumentGroup, transmit: bool) -> None:
    group.add_argument(
        "--gain",
        type=number,
        required=transmit,
        metavar="DB",
        default=None if transmit else 30.0,
        help=None if transmit else "default: 30",
    )
    group.add_argument(
        "--driver",
        default="uhd",
        metavar="NAME",
        help="uhd (the default), or a SoapySDR one such as rtlsdr or hackrf",
    )
    group.add_argument(
        "--device", default="", metavar="ARGS", help="the driver's arguments, such as serial=30AD2C5"
    )
    group.add_argument("--port", metavar="NAME", help="the antenna connector, such as TX/RX")


@dataclass(frozen=True)
class Tuning:
    sample_rate: float
    offset: float  # of the channel from the radio's centre


def refuse_unlikely_frequency(args: argparse.Namespace) -> None:
    if doubt := checks.frequency_doubt("--frequency", args.frequency):
        raise ValueError(doubt)


def plan_tuning(args: argparse.Namespace, bandwidth: float) -> Tuning:
    """Puts the whole channel to one side of the DC spike, where the sample rate allows."""
    refuse_unlikely_frequency(args)
    checks.number("frequency", args.frequency, 1e6, 1e11)
    needed, rate = 2 * (bandwidth + DC_CLEARANCE_HZ) / USABLE_SHARE, args.sample_rate
    if rate is None:
        rate = LOWEST_RATES.get(args.driver, SOAPY_RATE)
        while rate < needed and not (
            args.driver == "rtlsdr" and rate > 2e6
        ):  # it drops samples much above that
            rate *= 2
    if checks.channel_fits(bandwidth, rate) < needed:
        log.warning(
            "the channel includes the radio's DC spike; avoiding it needs a sample rate of %.0f", needed
        )
        return Tuning(rate, 0)
    return Tuning(rate, round(bandwidth / 2 + DC_CLEARANCE_HZ, -3))


def _open_uhd(args: argparse.Namespace, tuning: Tuning, channels: int, transmit: bool) -> tuple[Any, float]:
    from gnuradio import uhd

    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    radio = uhd.usrp_sink(args.device, stream, "") if transmit else uhd.usrp_source(args.device, stream)
    radio.set_samp_rate(tuning.sample_rate)
    radio.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    for channel in range(channels):
        radio.set_center_freq(args.frequency - tuning.offset, channel)
        radio.set_gain(args.gain, channel)
        if args.port:
            radio.set_antenna(args.port, channel)
    return radio, radio.get_samp_rate()


def _open_soapy(args: argparse.Namespace, tuning: Tuning, channels: int, transmit: bool) -> tuple[Any, float]:
    from gnuradio import soapy

    radio = (soapy.sink if transmit else soapy.source)(
        f"driver={args.driver}", "fc32", channels, args.device, "", [""], [""]
    )
    for channel in range(channels):
        radio.set_sample_rate(channel, tuning.sample_rate)
        radio.set_frequency(channel, args.frequency - tuning.offset)
        radio.set_gain(channel, args.gain)
        if args.port:
            radio.set_antenna(channel, args.port)
    return radio, radio.get_sample_rate(0)


def open_radio(
    args: argparse.Namespace, tuning: Tuning, channels: int = 1, transmit: bool = False
) -> tuple[Any, float]:
    """The block, and the sample rate that the radio really runs at."""
    try:
        return (_open_uhd if args.driver == "uhd" else _open_soapy)(args, tuning, channels, transmit)
    except (RuntimeError, ImportError, LookupError) as error:
        raise ValueError(f"cannot open the {args.driver} radio: {' '.join(str(error).split())}") from None
