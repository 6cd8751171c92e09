"""The profiles, against mock schedulers. tests/cluster has real ones."""

import re

import pytest

from tests.running import MINI, PART, TABLE, mocks, run

GROUPED = "results/arrays/pet/shepp_logan/paper/unfiltered.zarr"  # Its jobs share a submission.
QUICK = ("--retries", "0", "--seconds-between-status-checks", "1")
QUICK += ("--slurm-init-seconds-before-status-checks", "1")
# It runs the job at once, from another folder and with no environment, as a node would.
RUN_IT = 'echo "$@" >>submitted; for script; do :; done; (cd / && env -i /bin/sh "$script") >&2;'
SLURM = {
    "squeue": "",
    "sacct": "",
    "scontrol": "echo 'MinJobAge = 150 sec'; echo 'MaxArraySize = 1001'",
    "sinfo": "echo 'main*'",
    "scancel": "",
}
SCHEDULERS = {
    "pbs": (
        {"qsub": f"{RUN_IT} echo 7.server", "qstat": "echo qstat: Unknown Job Id $2; exit 153"},
        r"-V .*ncpus=1,mem=1\d{3}mb,walltime=240 ",
    ),
    "sge": (
        {"qsub": f"{RUN_IT} echo 7", "qstat": "echo Following jobs do not exist; exit 1"},
        r"-V .*mem_free=1\d{3}M,h_rt=240 ",
    ),
    "lsf": (
        {"bsub": f"{RUN_IT} echo 'Job <7> is submitted.'", "bjobs": '[ "$4" = 7 ] && echo DONE'},
        r"-n 1 -W 4 -M 1\d{3}MB",
    ),
}


@pytest.mark.parametrize("name", ["pbs", "sge", "lsf"])
def test_other_schedulers_get_our_requests(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    scripts, request = SCHEDULERS[name]
    path = mocks(tmp_path, **scripts)
    run(tmp_path / "my run", TABLE, "--profile", name, *QUICK, settings=MINI, env={"PATH": path})
    submitted = (tmp_path / "my run/submitted").read_text().splitlines()
    assert len(submitted) == 2 and re.search(request, submitted[0]) and (tmp_path / "my run" / TABLE).exists()


@pytest.mark.parametrize("name", ["pbs", "sge", "lsf", "slurm"])
@pytest.mark.parametrize("target", [GROUPED, PART])
def test_a_refused_submission_gives_the_schedulers_words(tmp_path, name, target):
    refusal = "echo 'Job violates queue limits' >&2; exit 1"
    path = mocks(tmp_path, qsub=refusal, bsub=refusal, sbatch=refusal, **SLURM)
    printed = run(
        tmp_path / "run", target, "--profile", name, *QUICK, settings=MINI, env={"PATH": path}, code=1
    )
    assert "did not take a job" in printed and "violates queue limits" in printed and "Ask for" not in printed


def test_old_outputs_do_not_pass_for_those_of_a_job_that_was_killed(tmp_path):
    run(tmp_path / "run", PART, settings=MINI)
    path = mocks(tmp_path, qsub="echo 7", qstat="echo 7 has finished; echo Exit_status = 0")
    words = (PART, "--profile", "pbs", *QUICK)
    printed = run(tmp_path / "run", *words, settings=MINI | {"seed": 1}, env={"PATH": path}, code=1)
    assert "sweep_part did not finish" in printed and "scheduler_logs" in printed


@pytest.mark.parametrize(
    ("state", "target", "remedy"),
    [
        ("TIMEOUT", PART, "--set-resources sweep_part:runtime="),
        ("OUT_OF_MEMORY", GROUPED, ":mem_mb="),
        ("CANCELLED by 0", GROUPED, "Run the same command again"),
    ],
)
def test_slurms_reason_is_given_though_squeue_has_forgotten_the_job(tmp_path, state, target, remedy):
    sacct = f"case \"$*\" in *JobIdRaw*) echo '1|{state}';; esac"
    # The job leaves its log, as one does that has started.
    sbatch = 'for word; do case $word in */%j.log) touch "${word%/*}/1.log";; esac; done; echo 1'
    path = mocks(tmp_path, sbatch=sbatch, **SLURM | {"sacct": sacct})
    words = (target, "--profile", "slurm", *QUICK)
    printed = run(tmp_path / "run", *words, settings=MINI, env={"PATH": path}, code=1)
    assert f"ended by the scheduler: {state}" in printed and remedy in printed and "slurm_logs" in printed
    assert "Warning: No SLURM account given" in printed
