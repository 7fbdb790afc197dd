"""How well `measure` finds a channel and a transmitter, in signals that our emulators did not make."""

import argparse
from collections.abc import Sequence

import numpy as np
from gnuradio import lorafhss
from gnuradio.lorafhss import _core
from gnuradio.lorafhss.checks import Samples
from gnuradio.lorafhss.lrfhss.settings import Settings
from gnuradio.lorafhss.stream.burst_source import render

RATE, RAYS, KNOT_SECONDS = 250e3, 32, 2e-4
WIDTHS = {"lr-fhss": 136_719, "lora": 125e3}


def scatter(count: int, doppler_hz: float, rng: np.random.Generator) -> Samples:
    """Clarke's sum of rays."""
    knots = np.arange(0, count / RATE + 1e-3, KNOT_SECONDS)
    turns = doppler_hz * np.cos(rng.uniform(0, 2 * np.pi, (RAYS, 1))) * knots + rng.random((RAYS, 1))
    return np.interp(np.arange(count) / RATE, knots, np.exp(2j * np.pi * turns).sum(axis=0) / RAYS**0.5)


def in_noise(bursts: Sequence[np.ndarray], phy: str, snr_db: float, rng: np.random.Generator) -> Samples:
    air = np.hstack([np.pad(np.atleast_2d(b).astype(np.complex64), [(0, 0), (6000, 6000)]) for b in bursts])
    noise = rng.standard_normal((len(air), 2 * air.shape[1]), np.float32).view(np.complex64)
    return air + noise * np.float32(np.sqrt(RATE / WIDTHS[phy] / 2 / 10 ** (snr_db / 10)))


def faded(
    phy: str,
    packets: int,
    k: float,
    doppler_hz: float,
    rng: np.random.Generator,
    *,
    snr_db: float = 10,
    sf: int = 7,
    correlation: float | None = None,
) -> Samples:
    """Each packet has fading of its own. With `correlation` there are two antennas."""
    bursts = []
    for _ in range(packets):
        payload = rng.bytes(16)
        burst = (
            lorafhss.encode_lora(payload, RATE, sf=sf)
            if phy == "lora"
            else lorafhss.encode_lrfhss(payload, RATE, seed=rng)
        )
        rows = [scatter(len(burst), doppler_hz, rng)]
        if correlation is not None:
            rows.append(
                correlation * rows[0] + np.sqrt(1 - correlation**2) * scatter(len(burst), doppler_hz, rng)
            )
        bursts.append(burst * (np.sqrt(k) + np.array(rows)) / np.sqrt(k + 1))
    return in_noise(bursts, phy, snr_db, rng)


def mistuned(burst: np.ndarray, hertz: float, drift: float) -> np.ndarray:
    t = np.arange(len(burst)) / RATE
    return burst * np.exp(2j * np.pi * (hertz + drift * (t - t[-1] / 2) / 2) * (t - t[-1] / 2))


def hopping_packet(
    rng: np.random.Generator, ppm: float = 0, hop: int = 0, late: float = 0, off_hz: float = 0
) -> np.ndarray:
    """With a fast clock, and one hop that is late and off its frequency."""
    hops = Settings().hops(rng.bytes(16), rng)
    hops[hop] = _core.lrfhss.Hop(hops[hop].bits, hops[hop].frequency + off_hz)
    modulator = _core.lrfhss.Modulator(hops, RATE / (1 + ppm * 1e-6))
    burst, (first, end) = render(modulator), modulator.hop_starts[hop : hop + 2]
    burst[first:end] = np.roll(burst[first:end], round(late * RATE))
    return burst


def channels(seeds: Sequence[int]) -> None:
    for phy, packets, sf in ("lr-fhss", 30, 7), ("lora", 150, 7), ("lora", 150, 9):
        for k in 0, 2, 6, 20:
            cells = []
            for doppler in 3, 12, 40:
                scenes = (
                    faded(phy, packets, k, doppler, np.random.default_rng(seed), sf=sf) for seed in seeds
                )
                found = [
                    lorafhss.measure(air, RATE, phy, **({"sf": sf} if phy == "lora" else {})).channel
                    for air in scenes
                ]
                ks, dopplers = (
                    " ".join(f"{c[key]:.3g}" for c in found) for key in ("k_factor", "doppler_hz")
                )
                cells.append(f"{doppler} Hz: K {ks}, Doppler {dopplers}")
            print(f"{phy}{f' SF{sf}' * (phy == 'lora')}, K {k}", *cells, sep="\n    ", flush=True)


def transmitters(seeds: Sequence[int]) -> None:
    for name, sf in ("lr-fhss", None), ("lora", 7), ("lora", 12):
        for snr_db in -10, 10:
            rng, errors = np.random.default_rng(seeds[0]), []
            for _ in range(20):
                hertz, drift, ppm = rng.uniform(-1, 1, 3) * (5000, 100, 30)
                late, off_hz = round(rng.uniform(-50, 50)) / RATE, rng.uniform(-20, 20)
                burst = (
                    lorafhss.encode_lora(rng.bytes(16), RATE / (1 + ppm * 1e-6), sf=sf)
                    if sf
                    else hopping_packet(rng, ppm, 6, late, off_hz)
                )
                air = in_noise([mistuned(burst, hertz, drift)], name, snr_db + 10 * (sf == 7), rng)
                found = lorafhss.measure(air, RATE, name).packets[0].metadata
                errors.append(
                    [
                        found["carrier_error_hz"] - hertz,
                        found["carrier_drift_hz_per_s"] - drift,
                        found["clock_error_ppm"] - ppm,
                    ]
                )
                if not sf:
                    errors[-1] += [
                        1e6 * (found["hop_timing_error_s"][6] - late),
                        found["hop_frequency_error_hz"][6] - off_hz,
                    ]
            rms = np.sqrt(np.mean(np.square(errors), axis=0))
            units = "Hz", "Hz/s", "ppm", "µs for a hop", "Hz for a hop"
            print(
                f"{name} {sf or ''} at {snr_db + 10 * (sf == 7)} dB, rms:",
                ", ".join(f"{e:.2g} {u}" for e, u in zip(rms, units, strict=False)),
                flush=True,
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["channels", "transmitters"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[9001, 9002, 9003])
    args = parser.parse_args()
    {"channels": channels, "transmitters": transmitters}[args.case](args.seeds)
