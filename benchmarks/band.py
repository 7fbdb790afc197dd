"""The CPU's time and the memory of whole plans and of `scan`, beside ten receivers wired by hand."""

import argparse
import itertools
import resource
import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, lorafhss
from scorecard import LORAFHSS, score

EU868_CENTRE, EU868_RATE = 867.8e6, 2e6


def ten_receivers(path: str) -> None:
    """EU868 from the single-channel blocks, which every release has."""
    graph, source = gr.top_block(), blocks.file_source(8, path)
    offsets = [hertz - EU868_CENTRE for hertz in range(867_100_000, 868_500_001, 200_000)]
    for receiver in [
        *(lorafhss.lora_rx(EU868_RATE, frequency_offset=offset) for offset in offsets),
        lorafhss.lora_rx(EU868_RATE, frequency_offset=offsets[-2], bandwidth_hz=250e3, sf=7),
        lorafhss.lrfhss_rx(EU868_RATE),
    ]:
        graph.connect(source, receiver)
    graph.run()


def idle(name: str, rate: float, centre: float, seconds: int) -> None:
    from gnuradio.lorafhss.band.receiver import make_receiver
    from gnuradio.lorafhss.band.scanner import make_scanner

    receiver = (
        make_scanner(rate, bandwidths=SCANS[name]) if name in SCANS else make_receiver(rate, centre, name)
    )
    rng, spent, packets, peaks = np.random.default_rng(1), 0.0, 0, []
    for _ in range(seconds):
        samples, started = (
            rng.standard_normal((1, 2 * int(rate)), np.float32).view(np.complex64),
            time.process_time(),
        )
        packets += sum(report.kind == "packet" for report in receiver.push(samples))
        spent += time.process_time() - started
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    memory = f"{peaks[seconds // 10]} MB after a tenth and {peaks[-1]} MB at the end"
    print(f"{name}, {seconds} s of noise: {packets} packets, {spent / seconds:.0%} of a core, {memory}")


def beside(peer: str) -> None:
    ours = f"{LORAFHSS} decode {{files}} --plan EU868 --json"
    theirs = f"{shlex.join([peer, str(Path(__file__)), 'ten', '--file'])} {{files}}"
    for load in (0.1, 60):
        new, old = (
            score(f"plan --load {load}", command, 9001, "field_score.py") for command in (ours, theirs)
        )
        print(
            f"--load {load}: {new['cpu_s'] / old['cpu_s']:.2f} of the ten receivers' {old['cpu_s']} s",
            new,
            flush=True,
        )


def _lone_scene(
    burst_of: Callable[[bytes], Any], width: float, snr_db: float, places: Sequence[float]
) -> Any:
    """One packet on each channel, at random times and with a crystal's error."""
    rng = np.random.default_rng(next(SEEDS))
    payloads = [rng.bytes(16) for _ in places]
    bursts = [burst_of(payload) for payload in payloads]
    air = rng.standard_normal(2 * (len(bursts[0]) * 5 // 4 + 100_000), np.float32).view(np.complex64)
    for burst, place in zip(bursts, places, strict=True):
        start, offset = (
            rng.integers(50_000, 50_000 + len(burst) // 4),
            place + rng.uniform(-0.03, 0.03) * width,
        )
        carrier = np.exp(2j * np.pi * offset / EU868_RATE * np.arange(len(burst)))
        air[start : start + len(burst)] += (
            burst * carrier * np.sqrt(2 * width / EU868_RATE * 10 ** (snr_db / 10))
        )
    return set(payloads), air


def lone(packets: int) -> None:
    """Delivery by one channel's receiver at its threshold, by a plan 0.3 dB over, and by scan 2 dB over."""
    from gnuradio.lorafhss.band.scanner import make_scanner
    from gnuradio.lorafhss.packet import receive

    for sf, width, snr_db in LONE:
        places = [place for place in np.arange(-4.5, 5) * 1.6 * width if abs(place) + width / 2 < 0.9e6] or [
            0
        ]
        phy = {"sf": sf, "bandwidth_hz": width} if sf else {}
        plan = [{"frequency_hz": 868e6 + place} | (phy or {"phy": "lr-fhss"}) for place in places]
        encode, decode = (
            (lorafhss.encode_lora, lorafhss.decode_lora)
            if sf
            else (lorafhss.encode_lrfhss, lorafhss.decode_lrfhss)
        )
        shares = []
        for name, more_db in [("single", 0), ("plan", 0.3), ("scan", 2)]:
            delivered, scenes = 0, -(-packets // len(places))
            for _ in range(scenes):
                sent, air = _lone_scene(
                    partial(encode, sample_rate=EU868_RATE, **phy), width, snr_db + more_db, places
                )
                if name == "single":
                    offsets = places if sf else [0]
                    heard = [
                        p for place in offsets for p in decode(air, EU868_RATE, frequency_offset=place, **phy)
                    ]
                elif name == "plan":
                    heard = lorafhss.decode_band(air, EU868_RATE, 868e6, plan)
                else:
                    heard = receive(make_scanner(EU868_RATE), air[None])
                delivered += len(sent & {packet.payload for packet in heard})
            shares.append(f"{name} {delivered / scenes / len(places):.1%}")
        print(f"{f'SF{sf}' if sf else 'DR8'} in {width / 1e3:.4g} kHz at {snr_db} dB:", *shares, flush=True)


def implicit(frames: int) -> None:
    """Lone frames of random settings, 3 dB over the threshold, of which `scan` is told nothing."""
    right = wrong = 0
    for index in range(frames):
        rng, sf = np.random.default_rng(next(SEEDS)), 5 + index % 8
        payload, rate = rng.bytes(rng.integers(1, 256 if sf < 10 else 64)), f"4/{5 + index // 8 % 4}"
        burst = lorafhss.encode_lora(payload, 250e3, sf=sf, code_rate=rate, implicit_header=True)
        burst = burst * np.exp(2j * np.pi * rng.uniform(-0.2, 0.2) * np.arange(len(burst)))
        air = np.pad(burst, (rng.integers(10_000, 20_000), 50_000))
        air = lorafhss.add_noise(air, 250e3, snr_db=THRESHOLDS_DB[sf] + 3, bandwidth_hz=125e3, seed=index)
        found = [packet.payload for packet in lorafhss.scan(air, 250e3).packets]
        right, wrong = right + (payload in found), wrong + len(found) - (payload in found)
        if found != [payload]:
            print(f"SF{sf}, rate {rate}, {len(payload)} bytes: lengths {list(map(len, found))}", flush=True)
    print(f"{right} of {frames} implicit frames, and {wrong} wrong")


THRESHOLDS_DB = {5: -5.1, 6: -8, 7: -10.8, 8: -13.6, 9: -16.5, 10: -19.3, 11: -22.2, 12: -25.1}
SEEDS = itertools.count(9001)
LONE = [
    (5, 125e3, -5.1),
    (7, 125e3, -10.8),
    (7, 500e3, -10.8),
    (8, 41_667, -13.6),
    (9, 125e3, -16.5),
    (10, 812_500, -19.3),
    (11, 250e3, -22.2),
    (12, 125e3, -25.1),
    (None, 136_719, -27),
]
SCANS = {"scan": [], "scan-lorawan": [125e3, 250e3, 500e3]}
IDLE = {
    "EU868": (EU868_RATE, EU868_CENTRE),
    **dict.fromkeys(SCANS, (EU868_RATE, EU868_CENTRE)),
    "US915:2": (2e6, 904.6e6),
    "US915": (16e6, 908.6e6),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["idle", "beside", "lone", "implicit", "ten", *IDLE])
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--packets", type=int, default=200)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has another build")
    parser.add_argument("--file")
    args = parser.parse_args()
    if args.case == "idle":  # each in a process of its own, for its memory
        for case in IDLE:
            subprocess.run([sys.executable, __file__, case, "--seconds", str(args.seconds)], check=True)
    elif args.case == "beside":
        beside(args.peer)
    elif args.case == "lone":
        lone(args.packets)
    elif args.case == "implicit":
        implicit(args.packets)
    elif args.case == "ten":
        ten_receivers(args.file)
    else:
        idle(args.case, *IDLE[args.case], args.seconds)
