import contextlib
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from hypothesis import HealthCheck, Phase, settings

from recon.cli import main
from recon.core.threads import usable_cores
from recon.runs.config.files import read_config
from recon.runs.config.resolve import resolve
from recon.studies.analyse import labels, tuned
from recon.studies.compute import sweep_store
from recon.studies.compute.cache import Cache
from recon.studies.compute.measuring import run_sweep
from recon.studies.plan.trials import trial_parts
from recon.studies.user import in_memory, process, reads

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a failed reconstruction takes minutes.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than there are cores, because the tests of schedulers mostly wait."""
    return usable_cores() + 1


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no worker is left with them at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "released", "benchmark"))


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
        if code not in (0, 3):  # 3 says that numbers moved.
            assert printed.err.startswith("Error: ") and printed.err.count("\n") == 1
        return printed.out + printed.err

    return run


SMALL = {"modality": "pet", "phantoms": ["hot_discs"], "methods": ["spline"], "stages": ["unfiltered"]}
SIZES = {"angles": 24, "bins": 21}


def job(forced, require_unchanged):
    return SimpleNamespace(is_forced=forced, session="", require_unchanged=require_unchanged)


@pytest.fixture
def study(tmp_path):
    """Run one small sweep as the workflow's jobs do, from a config in tmp_path."""

    def run(sweep, forced=False, check=lambda: None, **config):
        reads.forget()  # as in a new process
        sizes = {name: count for name, count in SIZES.items() if name not in sweep.get("vary", ())}
        sweep = SMALL | sweep | {"fixed": sizes | sweep.get("fixed", {})}
        (tmp_path / "mine.yaml").write_text(
            yaml.safe_dump(config | {"shipped": False, "studies": {"mine": {"a": sweep}}})
        )
        config = resolve(read_config(tmp_path / "mine.yaml"))
        whole, cache = config.sweeps["mine", "a"], Cache(tmp_path, "mine/a", job(forced, check))

        def stores_of(parts, ending, may_fail):
            paths = {str(tmp_path / f"{name}{ending}"): part for name, part in parts.items()}
            for path, part in paths.items():
                with process.closing():
                    run_sweep(part, cache, path, may_fail)
            return list(paths)

        if whole.tuning:
            trials = sweep_store.trials_from(whole, stores_of(trial_parts(whole), ".trial.zarr", True))
            whole = tuned.choose(whole, trials)
        parts, wording = stores_of(whole.parts(), ".zarr", False), labels.wording_of(config, whole)
        measures = sweep_store.merge(whole, parts, tmp_path / "a.zarr", wording)
        return SimpleNamespace(
            measures=measures, cache=cache, path=tmp_path / "a.zarr", sweep=whole, config=config
        )

    return run


@pytest.fixture
def own_file(tmp_path):
    """Write own.py. Its functions are called in this process, which saves the start of one for each job."""
    with contextlib.ExitStack() as stack:

        def write(source):
            path = tmp_path / "own.py"
            path.write_text(source)
            functions = {f"{path}:{name}": one for name, one in runpy.run_path(str(path)).items()}
            stack.enter_context(in_memory.lent(functions))

        yield write
