"""Two jobs of a made-up workflow, judged as Snakemake has them judged."""

import json
import logging
import os

import pytest

from recon.provenance.manifest import is_listed, write_manifest
from recon.provenance.records import JOBS, Record, Records
from recon.runs.current.judge import STAMP, Judge, PlannedJob, Stamp


def job(results, name, inputs=(), **params):
    parts = {part: [str(results / file)] for part, file in dict(inputs).items()}
    outputs = {"out": [str(results / name)]}
    return PlannedJob(name, {"code": "a"} | params, parts, outputs, results / JOBS / f"{name}.json")


def finish(results, one, session=""):
    (results / one.rule).write_text(f"by {one.rule} {session}")
    records = Records(results)
    identity = records.identity(one.params, one.inputs, one.outputs)
    records.write(
        one.record,
        Record(**identity, rule=one.rule, run="", session=session, read={}, rewritten=[], reused=[]),
    )


def judge(results, dry_run=False, **forced):
    Stamp(**forced).write(results)
    return Judge(results, Stamp(**forced), dry_run, logging.getLogger(__name__))


@pytest.fixture
def jobs(tmp_path):
    found = [job(tmp_path, "a"), job(tmp_path, "b"), job(tmp_path, "c", {"x": "a", "y": "b"})]
    found.append(job(tmp_path, "d", {"x": "c"}))
    for one in found:
        finish(tmp_path, one)
    return found


def test_inputs_that_change_parts_make_a_job_stale(tmp_path, jobs):
    assert not any(map(judge(tmp_path).must_run, jobs))
    assert judge(tmp_path).must_run(job(tmp_path, "c", {"x": "b", "y": "a"}))


def test_a_stale_job_and_those_after_it_must_leave_new_records(tmp_path, jobs):
    assert judge(tmp_path, dry_run=True).must_run(job(tmp_path, "a", gain=2))
    assert all(one.record.stat().st_size for one in jobs)
    deciding = judge(tmp_path)
    assert deciding.must_run(job(tmp_path, "a", gain=2))
    assert [one.rule for one in jobs if one.record.stat().st_size] == ["b"]
    write_manifest(deciding.records, "", "incomplete")
    assert not any(map(judge(tmp_path).must_run, jobs))


@pytest.mark.parametrize("forced", [{"forces_all": True}, {"forced": ("b",)}])
def test_a_forced_job_must_run(tmp_path, jobs, forced):
    assert judge(tmp_path, **forced).must_run(jobs[1]) and not jobs[1].record.stat().st_size


def test_dates_come_to_agree_with_the_records(tmp_path, jobs):
    def date(name):
        return (tmp_path / name).stat().st_mtime_ns

    for name, moment in zip("abcd", (4e9, 3e8, 2e8, 1e8), strict=True):
        os.utime(tmp_path / name, (moment, moment))
    assert not any(map(judge(tmp_path).must_run, reversed(jobs)))
    assert date("b") == 3e17 and date("a") <= date("c") <= date("d") < date(STAMP)
    os.utime(tmp_path / "b", (4e9, 4e9))
    assert judge(tmp_path).must_run(job(tmp_path, "b", gain=2)) and date("b") < date(STAMP)


def test_an_edited_output_stays_and_is_copied_once(tmp_path, jobs):
    write_manifest(Records(tmp_path), "", "complete")
    (tmp_path / "c").write_text("my note")
    assert judge(tmp_path).must_run(jobs[2]) and judge(tmp_path).must_run(jobs[2])
    assert [path.read_text() for path in (tmp_path / "c", *tmp_path.glob("damaged/*/c"))] == ["my note"] * 2


def test_the_manifest_is_a_view_of_the_records(tmp_path, jobs):
    assert not is_listed(Records(tmp_path))
    write_manifest(Records(tmp_path), "", "complete")
    listed = json.loads((tmp_path / "manifest.json").read_text())["made_by"]
    assert listed == {one.rule: json.loads(one.record.read_text())["record"] for one in jobs}
    assert is_listed(Records(tmp_path))


def test_a_run_that_stops_early_names_what_it_left_out(tmp_path, jobs):
    jobs[0] = job(tmp_path, "a", gain=2)
    write_manifest(Records(tmp_path), "", "complete")
    deciding = judge(tmp_path, session="now")
    assert list(map(deciding.must_run, jobs)) == [True, False, False, False]
    assert deciding.left_out(Records(tmp_path)) == ["a", "c", "d"]
    finish(tmp_path, jobs[0], "now")
    assert deciding.left_out(Records(tmp_path)) == ["c", "d"]
