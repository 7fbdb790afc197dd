"""Runs the independent scorers in $LORAFHSS_DATA/scorecard as a check on our own scenes."""

import argparse
import itertools
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

SCORECARD = Path(os.environ.get("LORAFHSS_DATA", "."), "scorecard")
LORAFHSS = Path(sys.executable).with_name("lorafhss")
RECEIVER = f"{LORAFHSS} decode {{files}} --format cf32 --sample-rate {{rate}} --json"


def score(scene: str, receiver: str = RECEIVER, seed: int = 1, scorer: str = "score.py") -> dict[str, float]:
    words = [
        sys.executable,
        "-B",
        SCORECARD / scorer,
        *scene.split(),
        "--seed",
        seed,
        "--receiver",
        receiver,
    ]
    return json.loads(subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE).stdout)


def show(scene: str, options: str, seed: int, scorer: str = "score.py") -> None:
    print(f"{scene} {options}".ljust(70), score(scene, f"{RECEIVER} {options}", seed, scorer), flush=True)


def lrfhss_delivery(args: argparse.Namespace) -> None:
    for channel, dr8, dr9 in [("awgn", -26.6, -23.4), ("etu", -26, -22), ("leo", -25.5, -22.5)]:
        packets = 1000 if channel == "awgn" else 300
        for dr, snr in [(8, dr8), (9, dr9)]:
            show(f"sensitivity --channel {channel} --dr {dr} --snr {snr} --packets {packets}", "", args.seed)
    for channel, dr8, dr9 in [("awgn", 1500, 1300), ("etu", 1300, 1000)]:
        for dr, packets in [(8, dr8), (9, dr9)]:
            show(f"capacity --channel {channel} --dr {dr} --packets {packets}", "", args.seed)


def lrfhss_parts(args: argparse.Namespace) -> None:
    for scene in [f"capacity --dr {dr} --packets {packets}" for dr in (8, 9) for packets in (1000, 3000)]:
        for options in ["--no-sic --no-caed", "--no-sic", "--no-caed", ""]:
            show(scene, options, args.seed)


def lrfhss_speed(args: argparse.Namespace) -> None:
    scene = "sensitivity --dr 8 --snr -22"
    for other in [scene, "capacity --dr 8 --packets 650", "noise --seconds 30", "noise --seconds 300"]:
        show(other, "", args.seed)
    if args.peer:
        peer = f"{shlex.join([args.peer, str(SCORECARD / 'peer.py')])} {{files}} {{rate}} --dr 8 --slot 2"
        print(f"{scene} (PyPI lrfhss)".ljust(70), score(scene, peer, args.seed))


def lora_delivery(args: argparse.Namespace) -> None:
    for sf, snr, packets in [(7, -10.7, 3000), (9, -16.4, 1000), (12, -25, 300)]:
        for level in (snr, round(snr - 0.5, 1), 5):
            show(f"lora --sf {sf} --snr {level} --packets {packets}", f"--phy lora --sf {sf}", args.seed)


def lora_speed(args: argparse.Namespace) -> None:
    for sf, packets in [(7, 3000), (12, 100)]:
        scene = f"lora --sf {sf} --snr 0 --packets {packets}"
        show(scene, f"--phy lora --sf {sf}", args.seed)
        show(scene, "--phy lora", args.seed)
        if args.peer:
            peer = shlex.join([args.peer, str(Path(__file__).with_name("lora_peer.py"))])
            result = score(scene, f"{peer} {{files}} {{rate}} --sf {sf}", args.seed)
            print(f"{scene} (gr-lora_sdr)".ljust(70), f"{result['false']} packets in {result['cpu_s']} CPU s")


def lrfhss_field(args: argparse.Namespace) -> None:
    for scene in [
        "moving --doppler 40 --snr -15 --packets 100",
        "moving --doppler 80 --snr -15 --packets 100",
        "moving --dr 9 --doppler 20 --snr -10 --packets 100",
        "moving --doppler 5 --snr 10 --packets 300",
        "impulses --snr -25 --packets 100",
    ]:
        show(f"lrfhss-{scene}", "", args.seed, "field_score.py")


def lora_field(args: argparse.Namespace) -> None:
    for scene, sf, snr, packets in [
        *(("pass", sf, snr, 100) for sf, weak in [(11, -20), (12, -22)] for snr in (weak, 10)),
        ("impulses", 7, -9.3, 1000),
        ("impulses", 12, -23.3, 100),
    ]:
        scene = f"lora-{scene} --sf {sf} --snr {snr} --packets {packets}"
        show(scene, f"--phy lora --sf {sf}", args.seed, "field_score.py")


def crowds(args: argparse.Namespace) -> None:
    for sf, load in [(8, 100), (8, 200), (8, 250), (8, 300), (10, 28), (10, 60), (10, 90)]:
        show(f"lora-crowd --sf {sf} --load {load}", f"--phy lora --sf {sf}", args.seed, "field_score.py")
    for load in (25, 50, 75):
        options = "--phy lora --sf 11 --bandwidth 500k --ldro on"
        show(f"recorded-crowd --load {load}", options, args.seed, "field_score.py")
    for dr, load in itertools.product((8, 9), (150, 250, 300)):
        show(f"lrfhss-steady --dr {dr} --load {load}", "", args.seed, "field_score.py")


def rough_air(args: argparse.Namespace) -> None:
    narrow, frames = ("tones", "ook", "fsk", "voice"), {7: 200, 8: 200, 9: 100, 10: 100, 11: 60, 12: 40}
    interfered = [
        *itertools.product(narrow, [35], frames),
        *itertools.product(["meters"], [35], (7, 10)),
        *itertools.product(narrow, [50], (7, 10)),
    ]
    lora = [
        *((f"interfered --kind {kind} --inr {db} --packets {frames[sf]}", sf) for kind, db, sf in interfered),
        *((f"interfered --kind noise --inr 30 --over 10 --antennas {n} --packets 200", 7) for n in (2, 4)),
        *((f"moving --doppler {hertz}", sf) for sf, hertz in [(9, 100), (10, 40), (11, 40), (12, 40)]),
        *((f"fading-crowd --antennas {n}", 8) for n in (1, 2)),
        ("fading-crowd --load 15 --doppler 5 --seconds 12", 10),
    ]
    for scene, sf in lora:
        show(f"lora-{scene} --sf {sf}", f"--phy lora --sf {sf}", args.seed, "rough_score.py")
    for scene in [
        "interfered --kind ook",
        "interfered --kind noise --inr 30 --antennas 2",
        *(f"fading-crowd --load 150 --antennas {n}" for n in (1, 2)),
    ]:
        show(f"lrfhss-{scene}", "", args.seed, "rough_score.py")


def cheap_sdr(args: argparse.Namespace) -> None:
    for scene, ppm in [
        *(("cheap-plan", ppm) for ppm in (0, -95, -70, -40, -15, 15, 40, 70, 95)),
        *(("cheap-survey", ppm) for ppm in (0, -95, 60)),
    ]:
        job = "scan" if scene == "cheap-survey" else f"decode --plan EU868 {'--ppm auto' if ppm else ''}"
        result = score(
            f"{scene} --ppm {ppm}", f"{LORAFHSS} {job} {{files}} --json", args.seed, "rough_score.py"
        )
        print(f"{scene} --ppm {ppm}".ljust(70), result, flush=True)


def live_crowds(args: argparse.Namespace) -> None:
    live = shlex.join([sys.executable, str(Path(__file__).with_name("live_receiver.py"))]) + " {files} {rate}"
    recorded = """--lora '{{"sf": 11, "bandwidth_hz": 500e3, "ldro": true}}'"""
    for scene, options in [
        *((f"recorded-crowd --seconds 20 --load {load}", recorded) for load in (40, 50)),
        *((f"lrfhss-steady --dr {dr} --load {load}", "") for dr in (8, 9) for load in (250, 300)),
    ]:
        print(scene.ljust(70), score(scene, f"{live} {options}", args.seed, "field_score.py"), flush=True)


def cpu_ratios(args: argparse.Namespace) -> None:
    """Beside another build's `lorafhss`, as the least of three runs in turn."""
    if not args.peer:
        sys.exit("--peer must name another build's lorafhss command")
    for scene, options, scorer in [
        ("lrfhss-steady --load 150", "", "field_score.py"),
        ("lora --sf 12 --snr 0", "--phy lora --sf 12", "score.py"),
        ("lora --sf 7 --snr 0 --packets 2000", "--phy lora", "score.py"),
        ("lora-crowd --sf 8 --load 100", "--phy lora --sf 8", "field_score.py"),
    ]:
        commands = [f"{RECEIVER} {options}", f"{RECEIVER.replace(str(LORAFHSS), args.peer)} {options}"]
        runs = [[score(scene, command, args.seed, scorer) for command in commands] for _ in range(3)]
        ours, theirs = (min(results, key=lambda r: r["cpu_s"]) for results in zip(*runs, strict=True))
        print(f"{scene}: {ours['cpu_s'] / theirs['cpu_s']:.2f}", ours, theirs, sep="\n    ", flush=True)


SUITES = {
    suite.__name__.replace("_", "-"): suite
    for suite in (
        lrfhss_delivery,
        lrfhss_parts,
        lrfhss_field,
        lrfhss_speed,
        lora_delivery,
        lora_field,
        lora_speed,
        crowds,
        rough_air,
        cheap_sdr,
        live_crowds,
        cpu_ratios,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--peer", help="a Python that has lrfhss or gr-lora_sdr, or another build's lorafhss")
    arguments = parser.parse_args()
    SUITES[arguments.suite](arguments)
