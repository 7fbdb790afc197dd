import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import PROGRAM, ROOT, command

SYSTEM_COPIES = [
    Path(prefix, "share/gnuradio/grc/blocks/lorafhss_lrfhss_rx.block.yml")
    for prefix in ("/usr", "/usr/local")
]


def test_a_good_installation():
    result = command("doctor", env=os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc")})
    assert (result.returncode, result.stdout.count("ok  ")) == (0, 4)


@pytest.mark.skipif(
    any(path.exists() for path in SYSTEM_COPIES), reason="the blocks are installed for the whole system"
)
def test_blocks_that_grc_will_not_find(tmp_path):
    result = command("doctor", env=os.environ | {"GRC_BLOCKS_PATH": "", "HOME": str(tmp_path)})
    assert (result.returncode, "GRC_BLOCKS_PATH=" in result.stdout) == (1, True)


def test_a_python_without_gnu_radio_is_explained_by_any_command():
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    result = subprocess.run(
        [sys.executable, "-BS", "-c", PROGRAM, "demo"], env=environment, capture_output=True, text=True
    )
    assert (result.returncode, "--system-site-packages" in result.stderr) == (1, True)


def test_numpy_2(tmp_path):
    (tmp_path / "numpy.py").write_text("__version__ = '2.1.0'")
    assert 'pip install "numpy<2"' in command("doctor", env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout
