import pytest

from recon.runs.config_files import merged
from recon.runs.locks import exclusive
from tests.running import ONE_SWEEP, run

QUICK = merged(ONE_SWEEP, {"studies": {"trial": {"noise": {"split": []}}}})


def scheduled(runs, *targets, code):
    return run(runs, *targets, verb="scheduled", settings=QUICK, code=code)


@pytest.mark.xdist_group("faults")
def test_latest_moves_on_success_alone(tmp_path):
    runs = tmp_path / "runs"
    assert "not checked for drift" in scheduled(runs, "trial", code=0)
    first = (runs / "latest").resolve()
    assert "1 table(s) agree" in scheduled(runs, "trial", code=0)
    second = (runs / "latest").resolve()
    assert first.name < second.name and (first / "results/tables/trial.csv").exists()

    printed = scheduled(runs, "no_such_target", code=1)
    assert "failed" in printed and "no_such_target" in printed and len(printed.splitlines()) < 8

    table = second / "results/tables/trial.csv"
    table.write_text(table.read_text().replace("unfiltered,0.", "unfiltered,9.", 1))
    printed = scheduled(runs, "trial", code=3)
    assert "drifted" in printed and "relative_l2 moved from 9." in printed
    assert (runs / "latest").resolve() == second


def test_a_run_does_not_overlap_another(tmp_path):
    with exclusive(tmp_path / "runs/.lock"):
        assert "under way" in scheduled(tmp_path / "runs", "trial", code=75)
    assert not list(tmp_path.glob("runs/20*"))
