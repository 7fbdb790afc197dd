"""The options that describe a radio, and the radio that they give."""

import argparse
import logging
from collections.abc import Callable

from .. import checks
from ..radios.radio import USABLE_SHARE, Radio, Tuning, driver_errors
from ..radios.replay import FORM, ReplayReceiver
from .options import number

log = logging.getLogger(__name__)

DC_CLEARANCE_HZ = 30e3  # beyond the channel's edge: room for Doppler and crystal error
LOWEST_RATES = {"uhd": 1e6, "hackrf": 2e6}
SOAPY_RATE = 1.024e6
RECEIVE_GAIN, MAX_PPM = 30.0, 1000
Planner = Callable[[float], Tuning]  # for a sample rate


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
        default=None if transmit else RECEIVE_GAIN,
        help=None if transmit else f"default: {RECEIVE_GAIN:g}",
    )
    group.add_argument(
        "--driver",
        default="uhd",
        metavar="NAME",
        help="uhd (the default), a SoapySDR one such as rtlsdr or hackrf" + ", or replay" * (not transmit),
    )
    group.add_argument(
        "--device",
        default="",
        metavar="ARGS",
        help="the driver's arguments, such as serial=30AD2C5" + f"; for replay {FORM}" * (not transmit),
    )
    group.add_argument("--port", metavar="NAME", help="the antenna connector, such as TX/RX")
    group.add_argument(
        "--ppm", type=number, default=0.0, metavar="X", help="how fast the radio's crystal runs"
    )


def refuse_unlikely_frequency(args: argparse.Namespace) -> None:
    if doubt := checks.frequency_doubt("--frequency", args.frequency):
        raise ValueError(doubt)


def _clear_of_dc(bandwidth: float) -> float:
    return 2 * (bandwidth + DC_CLEARANCE_HZ) / USABLE_SHARE


def rate_for_channel(args: argparse.Namespace, bandwidth: float) -> float:
    refuse_unlikely_frequency(args)
    checks.number("frequency", args.frequency, 1e6, 1e11)
    rate = LOWEST_RATES.get(args.driver, SOAPY_RATE)
    # An RTL-SDR drops samples much above 2 MS/s.
    while rate < _clear_of_dc(bandwidth) and not (args.driver == "rtlsdr" and rate > 2e6):
        rate *= 2
    return checks.channel_fits(bandwidth, rate if args.sample_rate is None else args.sample_rate)


def beside_dc(frequency: float, bandwidth: float, rate: float) -> Tuning:
    """Puts the whole channel to one side of the DC spike, where the sample rate allows."""
    if checks.channel_fits(bandwidth, rate) < (needed := _clear_of_dc(bandwidth)):
        log.warning(
            "the channel includes the radio's DC spike; avoiding it needs a sample rate of %.0f", needed
        )
        return Tuning(rate, frequency)
    return Tuning(rate, frequency - round(bandwidth / 2 + DC_CLEARANCE_HZ, -3))


def _ppm(args: argparse.Namespace) -> float:
    return checks.number("--ppm", args.ppm, -MAX_PPM, MAX_PPM)


def open_replay(args: argparse.Namespace, frequency_is_centre: bool) -> ReplayReceiver:
    refuse_unlikely_frequency(args)
    centre = args.frequency if frequency_is_centre else None
    channels = checks.antennas(args.channels)
    radio = ReplayReceiver(args.device, channels, _ppm(args), args.sample_rate, centre, args.frequency)
    if radio.arguments.sent and args.command != "gateway":
        log.warning("out is not written, since only gateway transmits")
    return radio


def open_radio(args: argparse.Namespace, channels: int = 1, transmit: bool = False) -> Radio:
    ppm = _ppm(args)
    with driver_errors(args.driver):
        if args.driver == "uhd":
            from ..radios.usrp import Usrp

            return Usrp(args.device, channels, transmit, ppm)
        from ..radios.soapy import SoapyRadio

        return SoapyRadio(args.driver, args.device, channels, transmit, ppm)


def gain_within(radio: Radio, gain: float, strict: bool) -> float:
    """A SoapySDR driver would ignore one that it does not have, and keep its last."""
    for low, high in radio.gains():
        if not low <= gain <= high:
            fault = f"the radio's gain must be {low:g} to {high:g} dB, not {gain:g}"
            if strict:
                raise ValueError(fault)
            log.warning("%s, so %g is used", fault, gain := min(max(gain, low), high))
    return gain


def set_up(radio: Radio, args: argparse.Namespace, rate: float, plan: Planner, gain: float) -> None:
    """At the nearest rate that the radio has, unless the user gave one."""
    with driver_errors(args.driver):
        radio.tune(plan(radio.rate_for(rate, insist=args.sample_rate is not None)))
        radio.set_gain(gain, args.port)
        radio.set_clock()
