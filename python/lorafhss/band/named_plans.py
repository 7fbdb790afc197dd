"""LoRaWAN's uplink channels as The Things Network has them, and Meshtastic's default slots."""

import functools
from collections.abc import Iterable, Iterator

from ..lora.settings import LORA_PRESETS
from ..lrfhss.settings import LORAWAN_SYNC_WORD, LRFHSS_PRESETS
from .channel import LRFHSS_WIDTH_HZ, USUAL_FACTORS, PlanChannel

PUBLIC_SYNC_WORD = LORA_PRESETS["LoRaWAN"]["sync_word"]
SUB_BANDS, SUB_BAND_LRFHSS_HZ = range(1, 9), LRFHSS_PRESETS["US915 DR5"]["bandwidth_hz"]

# In kHz: the 125 kHz channels, the one with SF7 in 250 kHz, and those with LR-FHSS.
REGIONS: dict[str, tuple[Iterable[float], Iterable[float], Iterable[float]]] = {
    "EU868": (range(867_100, 868_501, 200), [868_300], [868_100, 868_300, 868_500]),
    "AS923": (range(922_000, 923_401, 200), [922_100], []),
    "AS923:high": (range(923_200, 924_601, 200), [924_500], []),
    "IN865": ([865_062.5, 865_232.5, 865_402.5, 865_985, *range(866_185, 866_786, 200)], [], []),
    "KR920": (range(922_100, 923_301, 200), [], []),
}
# The first 125 kHz channel and the first 500 kHz one, in kHz, and the highest spreading factor.
REGIONS_WITH_SUB_BANDS = {"US915": (902_300, 903_000, 10), "AU915": (915_200, 915_900, 12)}

# The edges in kHz, from RadioInterface.cpp of its firmware.
MESHTASTIC_REGIONS = {
    "US": (902_000, 928_000),
    "EU_433": (433_000, 434_000),
    "EU_868": (869_400, 869_650),
    "CN": (470_000, 510_000),
    "JP": (920_500, 923_500),
    "ANZ": (915_000, 928_000),
    "ANZ_433": (433_050, 434_790),
    "RU": (868_700, 869_200),
    "KR": (920_000, 923_000),
    "TW": (920_000, 925_000),
    "IN": (865_000, 867_000),
    "NZ_865": (864_000, 868_000),
    "TH": (920_000, 925_000),
    "UA_433": (433_000, 434_700),
    "UA_868": (868_000, 868_600),
    "MY_433": (433_000, 435_000),
    "MY_919": (919_000, 924_000),
    "SG_923": (917_000, 925_000),
    "BR_902": (902_000, 907_500),
}
MESHTASTIC_PRESETS = (
    "LongFast LongSlow LongModerate LongTurbo MediumFast MediumSlow ShortFast ShortSlow ShortTurbo"
)


def _lora(khz: float, bandwidth_hz: float, sf: Iterable[int]) -> PlanChannel:
    return PlanChannel(khz * 1e3, "lora", bandwidth_hz, tuple(sf), PUBLIC_SYNC_WORD)


def _lrfhss(khz: float, bandwidth_hz: float) -> PlanChannel:
    return PlanChannel(khz * 1e3, "lr-fhss", bandwidth_hz, (), LORAWAN_SYNC_WORD)


def _sub_band(region: str, number: int) -> list[PlanChannel]:
    narrow, wide, highest_sf = REGIONS_WITH_SUB_BANDS[region]
    shift = 1600 * (number - 1)
    return [
        *(_lora(narrow + shift + 200 * n, 125e3, range(7, highest_sf + 1)) for n in range(8)),
        _lora(wide + shift, 500e3, [8]),
        _lrfhss(wide + shift, SUB_BAND_LRFHSS_HZ),
    ]


def _meshtastic(low_khz: int, high_khz: int) -> Iterator[PlanChannel]:
    """A preset's default slot is the djb2 hash of its name, modulo the slots that fit."""
    for name in MESHTASTIC_PRESETS.split():
        preset, shown = LORA_PRESETS[f"Meshtastic {name}"], name.replace("Moderate", "Mod")
        width = preset["bandwidth_hz"]
        if slots := (high_khz - low_khz) * 1000 // width:
            slot = (
                functools.reduce(lambda total, byte: (33 * total + byte) % 2**32, shown.encode(), 5381)
                % slots
            )
            yield PlanChannel(
                low_khz * 1e3 + (slot + 0.5) * width, "lora", width, (preset["sf"],), preset["sync_word"]
            )


@functools.cache
def named_plans() -> dict[str, list[PlanChannel]]:
    plans = {
        name: [
            *(_lora(khz, 125e3, USUAL_FACTORS) for khz in narrow),
            *(_lora(khz, 250e3, [7]) for khz in wide),
            *(_lrfhss(khz, LRFHSS_WIDTH_HZ) for khz in hopping),
        ]
        for name, (narrow, wide, hopping) in REGIONS.items()
    }
    for region in REGIONS_WITH_SUB_BANDS:
        plans[region] = [channel for number in SUB_BANDS for channel in _sub_band(region, number)]
        plans |= {f"{region}:{number}": _sub_band(region, number) for number in SUB_BANDS}
    return plans | {
        f"Meshtastic:{name}": list(_meshtastic(*edges)) for name, edges in MESHTASTIC_REGIONS.items()
    }
