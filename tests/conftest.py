import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from drivers import SealedDriver, Usrp, has_uhd_bridge
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The recordings and known answers, which are other people's work and not in this repository."""
    folder = os.environ.get("LORAFHSS_DATA")
    if folder and Path(folder, "captures").is_dir():
        return Path(folder)
    reason = "set LORAFHSS_DATA to the folder that holds captures/, vectors/ and logs/"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def usrp_driver(tmp_path_factory):
    if not has_uhd_bridge():
        pytest.skip("needs uhd-soapysdr")
    return SealedDriver("usrp.cc", tmp_path_factory)


@pytest.fixture
def usrp(usrp_driver, tmp_path):
    return Usrp(usrp_driver, tmp_path)


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture(autouse=True)
def own_state(tmp_path_factory, monkeypatch):
    """So that no test spends a real gateway's duty cycle, or another test's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)


@pytest.fixture(autouse=True)
def no_process_outlives_its_test(monkeypatch):
    started, start = [], subprocess.Popen.__init__

    def start_and_remember(process, *arguments, **options):
        start(process, *arguments, **options)
        started.append(process)

    monkeypatch.setattr(subprocess.Popen, "__init__", start_and_remember)
    yield
    for process in started:
        process.kill()
        process.wait()
