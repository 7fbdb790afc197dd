"""What --plan means to `decode` and `rx`."""

import argparse
from collections.abc import Sequence
from typing import Any

from ..band.channel import PlanChannel
from ..band.plan import channels_of, held, span
from ..band.receiver import band_rx
from ..radios.radio import USABLE_SHARE, Tuning
from .phy_options import UnstatedPhy, phy_settings

SAMPLE_RATES = {"rtlsdr": (1.024e6, 2.048e6, 2.4e6), "hackrf": (2e6, 2.5e6, 4e6, 8e6, 10e6, 16e6, 20e6)}
USUAL_RATES = 1e6, 2e6, 2.5e6, 4e6, 8e6, 10e6, 16e6, 20e6
DC_CLEARANCE_HZ, TUNING_STEP_HZ = 15e3, 5e3


def plan_channels(args: argparse.Namespace) -> list[PlanChannel]:
    if not isinstance(args.phy, UnstatedPhy) and not args.preset:
        raise ValueError("--phy does not go with --plan, which has both PHYs")
    for name in ("frequency_offset", "channel_width", "explain"):
        if getattr(args, name, None) is not None:
            raise ValueError(f"--{name.replace('_', '-')} does not go with --plan")
    phy_settings(args)
    return channels_of(args.plan)


def make_band_receiver(
    args: argparse.Namespace, channels: Sequence[Any], sample_rate: float, centre: float, **settings: Any
) -> band_rx:
    return band_rx(sample_rate, centre, channels, **phy_settings(args), **settings)


def rate_for_plan(args: argparse.Namespace, channels: Sequence[PlanChannel]) -> float:
    low, high = span(channels)
    rates = SAMPLE_RATES.get(args.driver, USUAL_RATES)
    return args.sample_rate or next((r for r in rates if r * USABLE_SHARE >= high - low), rates[-1])


def choose_tuning(args: argparse.Namespace, channels: Sequence[PlanChannel], rate: float) -> Tuning:
    """A centre that holds as many channels as can be, with the DC spike between them."""
    if args.frequency:
        return Tuning(rate, args.frequency)
    low, high = span(channels)

    def merit(centre: float) -> tuple[int, int, int, float]:
        inside = held(channels, centre, rate)
        spiked = sum(abs(c.frequency_hz - centre) < c.bandwidth_hz / 2 + DC_CLEARANCE_HZ for c in inside)
        reach = max((abs(edge - centre) for channel in inside for edge in channel.edges), default=0)
        return len(inside), len(held(channels, centre, rate * USABLE_SHARE)), -spiked, -reach

    first, step = low - rate / 4, max(TUNING_STEP_HZ, round((high - low) / 2e6) * 1e3)
    centres = (round(first / step + i) * step for i in range(int((high - low + rate / 2) / step) + 1))
    return Tuning(rate, max(centres, key=merit))
