"""Free space, log-distance and two rays, between isotropic antennas."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt

from .. import checks
from ..signatures import public
from ..unused import changed, warn

Floats = npt.NDArray[np.float64]
LIGHT_SPEED = 299_792_458.0
EARTH_RADIUS = 6_371e3
MAX_DISTANCE = 1e9
MODELS = ("free-space", "log-distance", "two-ray", "two-ray-mobility")


def free_space_db(distance: Any, frequency_hz: float) -> Floats:
    return 20 * np.log10(4 * np.pi * distance * frequency_hz / LIGHT_SPEED)


@dataclass(frozen=True)
class Link:
    """The defaults are those of Ribeiro's flights over the Guamá at high tide."""

    frequency_hz: float = 915e6
    tx_height: float = 14.3
    rx_height: float = 11.0
    tide: float = 0.0
    polarization: str = "v"
    permittivity: float = 81.0
    conductivity: float = 0.001

    def __post_init__(self) -> None:
        if doubt := checks.frequency_doubt("frequency_hz", checks.number("frequency_hz", self.frequency_hz)):
            raise ValueError(doubt)
        checks.number("frequency_hz", self.frequency_hz, 1e6, 1e11)
        checks.choice("polarization", self.polarization, ("h", "v"))
        checks.number("permittivity", self.permittivity, 1, 1e3)
        checks.number("conductivity", self.conductivity, 0, 1e8)
        tide = checks.number("tide", self.tide, -1e3, 1e3)
        for name in ("tx_height", "rx_height"):
            if checks.number(name, getattr(self, name), -1e3, 1e5) <= tide:
                raise ValueError(f"{name} must be above the surface, which is at {tide:g} m")

    @property
    def wavelength(self) -> float:
        return LIGHT_SPEED / self.frequency_hz

    def rays(self, distance: Floats, travelled: Any = 0.0) -> tuple[npt.NDArray[np.complex128], Floats]:
        """The sum of both rays over the direct one alone, and the direct one's length.

        Ribeiro's mobility term shortens each ray, in its phase only, by the part of `travelled` along it.
        """
        tx, rx = self.tx_height - self.tide, self.rx_height - self.tide
        direct, reflected = np.hypot(distance, tx - rx), np.hypot(distance, tx + rx)
        sine, cosine = (tx + rx) / reflected, distance / reflected
        permittivity = self.permittivity - 18e9j * self.conductivity / self.frequency_hz
        root = np.sqrt(permittivity - cosine**2)
        incident = sine * (permittivity if self.polarization == "v" else 1)
        detour = 4 * tx * rx / (direct + reflected)  # their difference, without the cancellation
        detour = detour * (1 + travelled * distance / (direct * reflected))
        echo = (
            (incident - root)
            / (incident + root)
            * direct
            / reflected
            * np.exp(-2j * np.pi * detour / self.wavelength)
        )
        return 1 + echo, direct

    def phase_difference(self, distance: Floats) -> Floats:
        """By how many degrees, 0 to 360, the reflected ray lags the direct one. At 180 they cancel."""
        return -np.angle(self.rays(distance)[0] - 1, deg=True) % 360

    def two_ray_db(self, distance: Floats, travelled: Any = 0.0) -> Floats:
        factor, direct = self.rays(distance, travelled)
        return free_space_db(direct, self.frequency_hz) - 20 * np.log10(abs(factor))


def _uses(model: str, setting: str) -> bool:
    if setting in ("exponent", "reference_distance"):
        return model == "log-distance"
    if setting == "start_distance":
        return model == "two-ray-mobility"
    return setting in ("distance", "model", "frequency_hz") or str(model).startswith("two-ray")


def warn_of_unused(models: Collection[str], given: Collection[str]) -> None:
    for name in sorted(given):
        if not any(_uses(model, name) for model in models):
            warn(f"{name} is not used by the {' or '.join(map(str, models))} model")


def path_losses(distance: npt.ArrayLike, models: Iterable[str], **settings: Any) -> dict[str, Floats]:
    """Each model gets those of the settings that it uses."""
    return {
        model: path_loss(
            distance, model, **{name: value for name, value in settings.items() if _uses(model, name)}
        )
        for model in models
    }


@public(Link)
def path_loss(
    distance: npt.ArrayLike,
    model: str = "two-ray",
    *,
    exponent: float = 2.7,
    reference_distance: float = 1.0,
    start_distance: float = 70.0,
    **link: Any,
) -> Floats:
    """The loss in dB at ground distances in metres. All models take `frequency_hz`, 915 MHz by default.

    "free-space"
    "log-distance": free space at `reference_distance`, and `exponent` from there
    "two-ray": `tx_height` and `rx_height` (14.3 and 11 m) above a datum, and the surface at `tide` above it;
        `polarization` "v" or "h"; `permittivity` and `conductivity` in S/m (81 and 0.001, fresh water)
    "two-ray-mobility": the same with Ribeiro's empirical term, for a receiver that left `start_distance`
    """
    warn_of_unused([model], changed(path_loss, locals()) | changed(Link, link))
    distances, geometry = np.asarray(distance, float), Link(**link)
    if not ((distances > 0) & (distances <= MAX_DISTANCE)).all():
        raise ValueError(f"distance must be above 0 and at most {MAX_DISTANCE:g} m")
    match checks.choice("model", model, MODELS):
        case "free-space":
            return free_space_db(distances, geometry.frequency_hz)
        case "log-distance":
            reference = checks.number("reference_distance", reference_distance, 1e-3, MAX_DISTANCE)
            slope = 10 * checks.number("exponent", exponent, 0, 10)
            return free_space_db(reference, geometry.frequency_hz) + slope * np.log10(distances / reference)
        case "two-ray":
            return geometry.two_ray_db(distances)
    return geometry.two_ray_db(
        distances, distances - checks.number("start_distance", start_distance, 0, MAX_DISTANCE)
    )


def nulls(distances: Floats, losses: Floats) -> npt.NDArray[np.intp]:
    """The indices at which the loss peaks over that of free space, farthest first."""
    excess = (losses - 20 * np.log10(distances)).round(9)
    return 1 + np.flatnonzero((excess[1:-1] > excess[:-2] + 1e-8) & (excess[1:-1] >= excess[2:]))[::-1]
