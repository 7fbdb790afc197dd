"""Where a gateway may transmit, how much of the time and how strongly. None of it is the law."""

from collections.abc import Sequence
from dataclasses import dataclass

from .. import checks
from ..band.channel import PlanChannel
from ..band.named_plans import named_plans
from ..band.plan import span

LEAST_SHARED = 3  # channels, for a plan to pass for a region's


@dataclass(frozen=True)
class SubBand:
    low: float
    high: float
    duty_cycle: float
    eirp_dbm: float  # the higher of what The Things Stack allows and ChirpStack asks for


@dataclass(frozen=True)
class Region:
    sub_bands: Sequence[SubBand]
    fixed_downlinks: tuple[float, float]  # the edges of RX2, and of RX1 where that has channels of its own
    answers_on_uplink: bool = True
    listens_first: bool = False

    def sub_band_of(self, frequency: float, bandwidth: float) -> SubBand | None:
        low, high = frequency - bandwidth / 2, frequency + bandwidth / 2
        return next((band for band in self.sub_bands if band.low <= low and high <= band.high), None)

    def downlink_span(self, uplinks: Sequence[PlanChannel]) -> tuple[float, float]:
        edges = [*self.fixed_downlinks, *(span(uplinks) if self.answers_on_uplink else ())]
        return min(edges), max(edges)


def _rx2(frequency: float) -> tuple[float, float]:
    return frequency - 62.5e3, frequency + 62.5e3


def _as923(shift: float) -> Region:
    return Region([SubBand(915e6, 928e6, 0.01, 16)], _rx2(923.2e6 + shift))


EIGHT_WIDE_CHANNELS = 923.05e6, 927.75e6
REGIONS = {
    "EU868": Region(
        [
            SubBand(863e6, 865e6, 0.001, 16.15),
            SubBand(865e6, 868e6, 0.01, 16.15),
            SubBand(868e6, 868.6e6, 0.01, 16.15),
            SubBand(868.7e6, 869.2e6, 0.001, 16.15),
            SubBand(869.4e6, 869.65e6, 0.1, 29.15),
            SubBand(869.7e6, 870e6, 0.01, 16.15),
        ],
        (869.4e6, 870e6),  # with the sub-band above RX2, which costs no higher rate
    ),
    "US915": Region([SubBand(*EIGHT_WIDE_CHANNELS, 1, 28.15)], EIGHT_WIDE_CHANNELS, answers_on_uplink=False),
    "AU915": Region([SubBand(915e6, 928e6, 1, 30)], EIGHT_WIDE_CHANNELS, answers_on_uplink=False),
    "AS923": _as923(0),
    "AS923-2": _as923(-1.8e6),
    "AS923-3": _as923(-6.6e6),
    "AS923-4": _as923(-5.9e6),
    "IN865": Region([SubBand(865e6, 867e6, 1, 30)], _rx2(866.55e6)),
    "KR920": Region([SubBand(920.8e6, 923.4e6, 1, 23)], _rx2(921.9e6), listens_first=True),
}


def region_named(name: str) -> Region:
    """A plan's name will do."""
    return REGIONS[checks.choice("region", str(name).partition(":")[0].upper(), REGIONS)]


def region_of(channels: Sequence[PlanChannel]) -> str | None:
    """The one whose plans share the most LoRa channels with these, if there is only one."""

    def places(plan: Sequence[PlanChannel]) -> set[tuple[int, float]]:
        return {(round(c.frequency_hz), c.bandwidth_hz) for c in plan if c.phy == "lora"}

    shared = [
        (len(places(plan) & places(channels)), name.partition(":")[0])
        for name, plan in named_plans().items()
        if name.partition(":")[0] in REGIONS
    ]
    best = {
        name
        for count, name in shared
        if count == max(shared)[0] >= min(LEAST_SHARED, len(places(channels))) and count
    }
    return best.pop() if len(best) == 1 else None
