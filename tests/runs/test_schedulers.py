"""Our programs between the executors and the schedulers, against answers that real schedulers give."""

import os
import subprocess
from pathlib import Path

import pytest

from recon.runs.jobs import costs
from recon.runs.schedulers import generic, slurm, submitted
from recon.runs.schedulers.submitted import SubmittedJob
from tests.running import mocks

PBS_HELD = "job_state = H\n Hold_Types = s\n comment = job held, too many failed attempts to run"
SGE_ERROR = "job_number: 7\nerror reason    1:          error: can't chdir to /gone: No such file"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Put mock commands on the PATH. Those that cancel write their arguments to the file `cancelled`."""
    monkeypatch.chdir(tmp_path)
    submitted.begin(Path())

    def install(**scripts):
        cancelling = dict.fromkeys(("qdel", "bkill", "scancel"), 'echo "$@" >>cancelled')
        monkeypatch.setenv("PATH", mocks(tmp_path, **cancelling | scripts))

    return install


def cancelled():
    return Path("cancelled").read_text().split() if Path("cancelled").exists() else []


@pytest.mark.parametrize(
    ("scheduler", "answer", "state", "ending", "stuck"),
    [
        ("pbs", "job_state = R", "running", "", False),
        ("pbs", "cannot connect to server", "running", "", False),
        ("pbs", "job_state = H\n Hold_Types = u", "running", "", False),
        ("pbs", PBS_HELD, "failed", "too many failed attempts", True),
        ("pbs", "job_state = C\n exit_status = 271", "failed", "exit status 271", False),
        ("pbs", "qstat: Unknown Job Id 7", "failed", "without an exit status", False),
        ("sge", "job_number: 7", "running", "", False),
        ("sge", SGE_ERROR, "failed", "can't chdir to /gone", True),
        ("sge", "Following jobs do not exist", "failed", "without an exit status", False),
        ("lsf", "PEND", "running", "", False),
        ("lsf", "EXIT", "failed", "EXIT", False),
    ],
)
def test_a_jobs_state_and_why_it_failed(site, scheduler, answer, state, ending, stuck):
    Path("answer").write_text(answer)
    site(qstat="cat answer", bjobs="cat answer", qacct="exit 1")
    submitted.save(SubmittedJob(scheduler, "7", exit_file="none"))
    assert generic.status("7") == state and ending in submitted.find("7").ending
    assert cancelled() == (["7"] if stuck else [])


FORGOTTEN = "qstat: Unknown Job Id 7"
WALLTIME = "job_state = F\n Exit_status = -29\n comment = Job run and exceeded resource walltime"


@pytest.mark.parametrize(
    ("scheduler", "script", "answer", "state", "ending"),
    [
        ("pbs", "exit 0", "job_state = R", "success", ""),
        ("pbs", "exit 1", FORGOTTEN, "failed", "exit status 1"),
        ("pbs", "kill -TERM $$", "job_state = Q", "running", ""),
        ("pbs", "kill -TERM $$", WALLTIME, "failed", "walltime"),
        ("lsf", "kill -USR2 $$", "EXIT TERM_RUNLIMIT", "failed", "TERM_RUNLIMIT"),
        ("lsf", "kill -USR2 $$", "Job <7> is not found", "failed", "exit status 143"),
        (
            "sge",
            "kill -XCPU $$",
            "do not exist\nfailed 25 : rescheduling\nfailed 37 : h_rt",
            "failed",
            "h_rt",
        ),
    ],
)
def test_the_scheduler_has_the_last_word_on_a_script_that_failed(
    site, scheduler, script, answer, state, ending
):
    Path("answer").write_text(answer)
    asked = dict.fromkeys(("qstat", "bjobs", "qacct"), "cat answer")
    site(qsub='echo "Welcome"; bash "$1"; echo "Job <7>"; echo 7', **asked)
    Path("job.sh").write_text(f"#!/bin/sh\n#PBS -q short\n{script}\n")
    assert generic.submit(scheduler, ["qsub", "job.sh"]) == 0
    assert generic.status("7") == state and Path("job.sh").read_text().splitlines()[1] == "#PBS -q short"
    assert state == "success" or ending in submitted.find("7").ending


@pytest.mark.parametrize(("ending", "minutes"), [("TIMEOUT", 6), ("OUT_OF_MEMORY", 3), ("exit status 1", 3)])
def test_a_retry_asks_for_more_time_only_if_time_was_short(site, ending, minutes):
    submitted.save(SubmittedJob("slurm", "7", ending=ending))
    assert costs.request_for()["runtime"](None, attempt=2) == minutes


def test_the_end_of_a_run_cancels_what_is_left_and_takes_no_more(site):
    site(qsub="echo 9")
    for number in range(450):
        submitted.save(SubmittedJob("sge", str(number), ending="exit status 1" if number == 5 else ""))
    submitted.end(Path())
    assert sorted(map(int, cancelled())) == [number for number in range(450) if number != 5]
    with pytest.raises(SystemExit, match="has ended"):
        generic.submit("sge", ["qsub", "job.sh"])


@pytest.mark.parametrize(
    ("sacct", "squeue", "seen", "ending", "stuck"),
    [
        ("CANCELLED by 0", "", "CANCELLED", "CANCELLED by 0", False),
        ("PREEMPTED", "", "CANCELLED", "PREEMPTED", True),
        ("PREEMPTED", "7|PENDING|BeginTime", "PREEMPTED", "", False),
        ("PENDING", "7|PENDING|Priority", "PENDING", "", False),
        (
            "PENDING",
            "7|PENDING|launch failed requeued held",
            "CANCELLED",
            "launch failed requeued held",
            True,
        ),
        ("PENDING", "7|PENDING|PartitionTimeLimit", "CANCELLED", "PartitionTimeLimit", True),
        ("PENDING", "7|PENDING|QOSMaxMemoryPerJob", "CANCELLED", "QOSMaxMemoryPerJob", True),
        ("PENDING", "7|PENDING|QOSMaxJobsPerUserLimit", "PENDING", "", False),
        ("RUNNING", "", "RUNNING", "", False),
    ],
)
def test_slurms_states_as_its_executor_sees_them(site, sacct, squeue, seen, ending, stuck):
    site(sbatch="echo 7", sacct=f"echo '7|{sacct}'", squeue=f"echo '{squeue}'")
    env = os.environ | {"PATH": slurm.with_wrappers(os.environ["PATH"])}
    asked = "sbatch --parsable job.sh && sacct -X --format=JobIdRaw,State"
    assert subprocess.check_output(asked, shell=True, env=env, text=True).split() == ["7", f"7|{seen}"]
    assert submitted.find("7").ending == ending and cancelled() == (["7"] if stuck else [])


def test_a_job_that_squeue_has_forgotten_has_ended(site, capsys):
    site(squeue="")
    submitted.save(SubmittedJob("slurm", "7"))
    assert slurm.wrapped("squeue", ["--format=%i|%T"]) == 0 and capsys.readouterr().out == "7|UNKNOWN\n"
