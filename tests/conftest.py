import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from recon.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = {}
    for item in items:
        if item.get_closest_marker("sampled"):
            cases.setdefault(item.function, []).append(item)
    for group in cases.values():
        for item in group[1:-1]:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def outside():
    """The folder of other programs' and scanners' files (docs/development.md)."""
    if not os.environ.get("RECON_TEST_DATA"):
        pytest.skip("RECON_TEST_DATA does not name the folder of outside scans")
    return Path(os.environ["RECON_TEST_DATA"])


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == code, printed.out + printed.err
        if code:
            assert printed.err.startswith("Error: ") and printed.err.count("\n") == 1
        return printed.out + printed.err

    return run
