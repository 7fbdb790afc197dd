import os
import subprocess
import sys

import pytest
import yaml
from gnuradio import lorafhss
from support import ROOT

APPS = sorted((ROOT / "apps").glob("*.grc"))


def compile_flowgraph(path, folder):
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    result = subprocess.run(
        [sys.executable, "/usr/bin/grcc", "-o", folder, path], capture_output=True, text=True, env=environment
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return folder / f"{path.stem}.py"


@pytest.mark.parametrize("path", APPS, ids=lambda path: path.stem)
def test_loopback_delivers(path, tmp_path):
    result = subprocess.run(
        [sys.executable, compile_flowgraph(path, tmp_path)],
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.stdout.count("68 65 6c 6c 6f") == 3


def test_the_definitions_offer_every_preset():
    for name in ("lrfhss_tx", "lrfhss_encoder"):
        definition = yaml.safe_load((ROOT / f"grc/lorafhss_{name}.block.yml").read_text())
        (preset,) = [parameter for parameter in definition["parameters"] if parameter["id"] == "preset"]
        assert preset["options"] == [*lorafhss.LRFHSS_PRESETS, "custom"]
        assert preset["option_attributes"]["width"][:-1] == [
            p["bandwidth_hz"] for p in lorafhss.LRFHSS_PRESETS.values()
        ]
