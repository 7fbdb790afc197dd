"""What a plan's name, or a global_conf.json, says of a gateway besides its channels."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from .. import checks
from ..band.channel import PlanChannel
from ..band.global_conf import GlobalConf, member
from ..band.named_plans import PUBLIC_SYNC_WORD, REGIONS_WITH_SUB_BANDS, SUB_BAND_LRFHSS_HZ, named_plans
from ..band.plan import Plan, channels_of, listed_plan, named_plan, span, within_limit
from ..lrfhss.settings import LRFHSS_PRESETS
from ..unused import warn
from .link import USUAL_PORT, parse_eui, parse_server
from .regions import REGIONS, region_of

WIDEST_EU868_LRFHSS_HZ = LRFHSS_PRESETS["EU868 DR10"]["bandwidth_hz"]


@dataclass(frozen=True)
class Site:
    channels: list[PlanChannel]
    region: str | None
    server: str | None = None
    downlink_port: int | None = None
    gateway_eui: str | None = None
    antenna_gain_db: float = 0
    frequency_range: tuple[float, float] | None = None
    why_silent: str | None = None

    @property
    def sync_word(self) -> int:
        words = (
            channel.sync_word for channel in self.channels if channel.phy == "lora" and max(channel.sf) > 6
        )
        return next(filter(None, words), PUBLIC_SYNC_WORD)

    def check_server(self) -> None:
        if not (self.server and self.gateway_eui):
            raise ValueError("give the server and the gateway's EUI, or a global_conf.json that has them")
        parse_server(self.server)
        parse_eui(self.gateway_eui)

    def downlink_span(self) -> tuple[float, float]:
        if not self.region:
            raise ValueError("the plan's channels do not tell its region, so that must be given")
        return REGIONS[self.region].downlink_span(self.channels)

    def why_it_cannot_transmit(self) -> str | None:
        if self.region and REGIONS[self.region].listens_first:
            return f"in {self.region} it would have to listen before it transmits, which it cannot do"
        return self.why_silent


def _with_server(site: Site, conf: GlobalConf) -> Site:
    with conf.reading("gateway_conf"):
        entry = member(conf.whole, "gateway_conf") if "gateway_conf" in conf.whole else {}
        if entry.get("beacon_period"):
            warn("beacon_period is not used: there is no class B")
        if (eui := entry.get("gateway_ID")) is not None:
            site = replace(site, gateway_eui=parse_eui(eui).hex())
        if (host := entry.get("server_address")) is None:
            return site
        up, down = (
            checks.integer(key, entry.get(key, USUAL_PORT), 1, 65535)
            for key in ("serv_port_up", "serv_port_down")
        )
        parse_server(server := f"[{host}]:{up}" if ":" in str(host) else f"{host}:{up}")
        return replace(site, server=server, downlink_port=down)


def _with_transmitter(site: Site, conf: GlobalConf) -> Site:
    with conf.reading("antenna_gain"):
        site = replace(site, antenna_gain_db=checks.number("it", conf.radios.get("antenna_gain", 0), -30, 30))
    radios = {
        name: entry for name in ("radio_0", "radio_1") if isinstance(entry := conf.radios.get(name), dict)
    }
    enabled = [name for name, entry in radios.items() if entry.get("tx_enable") is not False]
    scanner = conf.radios.get("sx1261_conf")
    listening = conf.radios.get("lbt_cfg"), scanner.get("lbt") if isinstance(scanner, dict) else None
    if any(isinstance(entry, dict) and entry.get("enable") for entry in listening):
        return replace(
            site, why_silent=f"{conf.path} asks it to listen before it transmits, which it cannot do"
        )
    if not enabled:
        return replace(site, why_silent=f"{conf.path} has tx_enable false")
    for name in enabled:
        if radios[name].keys() & {"tx_freq_min", "tx_freq_max"}:
            with conf.reading(name):
                low = checks.number("tx_freq_min", radios[name].get("tx_freq_min", 0))
                high = checks.number("tx_freq_max", radios[name].get("tx_freq_max", 1e11))
            return replace(site, frequency_range=(low, high))
    return site


def _usual_lrfhss(region: str | None, channels: list[PlanChannel]) -> list[PlanChannel]:
    """The format has no key for them."""
    low, high = span(channels)
    return [
        c for c in named_plans().get(region or "", []) if c.phy == "lr-fhss" and low < c.frequency_hz < high
    ]


def _site_of_plan(plan: Plan, region: str | None) -> Site:
    if not isinstance(plan, str | os.PathLike) or (isinstance(plan, str) and listed_plan(plan)):
        return Site(channels := channels_of(plan), region or region_of(channels))
    if named_plan(name := os.fspath(plan)) or not Path(name).is_file():
        channels, own = channels_of(name), name.partition(":")[0].upper()
        if own not in REGIONS:
            raise ValueError(f"{name} is no LoRaWAN plan")
        return Site(channels, region or own)
    channels = within_limit((conf := GlobalConf(Path(name))).channels())
    region = region or region_of(channels)
    return _with_transmitter(
        _with_server(Site(channels + _usual_lrfhss(region, channels), region), conf), conf
    )


def _with_lrfhss(site: Site, frequencies: Iterable[float]) -> Site:
    is_wide = site.region in REGIONS_WITH_SUB_BANDS
    kind = {"phy": "lr-fhss", "bandwidth_hz": SUB_BAND_LRFHSS_HZ if is_wide else WIDEST_EU868_LRFHSS_HZ}
    hopping = [
        PlanChannel.of(kind | {"frequency_hz": checks.number("an LR-FHSS channel", hertz, 1e6)})
        for hertz in frequencies
    ]
    return replace(site, channels=[channel for channel in site.channels if channel.phy == "lora"] + hopping)


def site_of(
    plan: Plan,
    region: str | None = None,
    server: str | None = None,
    gateway_eui: str | None = None,
    lrfhss_channels: Iterable[float] | None = None,
) -> Site:
    """The other arguments overrule what the plan says."""
    site = _site_of_plan(plan, region and checks.choice("region", str(region).upper(), REGIONS))
    if server:
        site = replace(site, server=server, downlink_port=None)
    site = replace(site, gateway_eui=gateway_eui or site.gateway_eui)
    return site if lrfhss_channels is None else _with_lrfhss(site, lrfhss_channels)
