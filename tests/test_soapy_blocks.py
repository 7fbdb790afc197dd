"""GNU Radio's real SoapySDR blocks, on the driver in soapy/. Unless that can be sealed off, these skip."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import lorafhss
from support import ROOT, add, assert_refused, json_lines, noise, payloads

CHANNEL = "--frequency", "868.1M", "--phy", "lora"


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    if not all(map(shutil.which, ("c++", "unshare", "pkg-config"))) or subprocess.call(
        ["pkg-config", "SoapySDR"]
    ):
        pytest.skip("needs a compiler, unshare and SoapySDR's headers")
    module = tmp_path_factory.mktemp("modules") / "libtest.so"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True).split()
    subprocess.run(
        [
            "c++",
            "-std=c++17",
            "-O1",
            "-shared",
            "-fPIC",
            ROOT / "tests/soapy/driver.cc",
            "-o",
            module,
            *flags,
        ],
        check=True,
    )
    paths = {
        "SOAPY_SDR_ROOT": str(tmp_path_factory.mktemp("root")),
        "SOAPY_SDR_PLUGIN_PATH": str(module.parent),
    }

    def run(folder, *arguments):
        words = [
            "unshare",
            "-rn",
            sys.executable,
            ROOT / "tests/soapy/sealed.py",
            module,
            *map(str, arguments),
        ]
        return subprocess.run(
            words, cwd=folder, env=os.environ | paths, capture_output=True, text=True, timeout=100
        )

    if (trial := run(module.parent)).returncode:
        pytest.skip(trial.stderr.strip())
    return lambda *words: run(*words, "--driver", "lorafhss_test", "--device", "in=in,out=out,log=log")


def test_rx_takes_a_listed_rate_and_keeps_time_through_an_overflow(sealed, rng, tmp_path):
    add(air := noise(rng, 500_000), lorafhss.encode_lora(b"up", 2.5e6), 0.1, 5, offset=92e3, rate=2.5e6)
    air.tofile(tmp_path / "in")
    result = sealed(tmp_path, "rx", *CHANNEL, "--gain", 60, "--ppm", -41, "--duration", 0.18, "--json")
    (packet,) = json_lines(result.stdout)
    assert (packet["payload"], packet["time"]) == ("7570", pytest.approx(0.1, abs=1e-5))
    assert (tmp_path / "log").read_text() == "ppm -41\ngain 49.6\n"


def test_tx_sends_its_last_packet(sealed, tmp_path):
    assert sealed(tmp_path, "tx", *CHANNEL, "--gain", 10, "--payload", "c0ffee").returncode == 0
    sent = np.fromfile(tmp_path / "out", np.complex64)
    last = sent[max(0, np.flatnonzero(sent)[0] - 1000) :][:250_000]
    assert payloads(lorafhss.decode_lora(last, 2.5e6, frequency_offset=92e3)) == [b"\xc0\xff\xee"]


def test_tx_refuses_a_gain_that_would_be_ignored(sealed, tmp_path):
    assert_refused(sealed(tmp_path, "tx", *CHANNEL, "--gain", 50, "--payload", "00"), "0 to 49.6 dB")
    assert (tmp_path / "out").stat().st_size == 0
