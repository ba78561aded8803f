"""Worker jobs, on stand-ins for the commands of PBS and SGE. test_slurm.py has a real SLURM."""

import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from design.helpers import small
from fairsurge import FairsurgeError
from fairsurge._cli import main
from fairsurge._execution import jobqueue, jobs
from fairsurge._execution.executor import Executor, Workload
from fairsurge._execution.settings import Cluster, load_cluster
from sweep.helpers import grid_spec, refusal, write_spec

SWEEP = ["sweep", "spec.yaml", "--out", "x.zarr", "--cluster", "cluster.yaml"]
STUDY = ["optimize", "study.yaml", "--out", "study", "--cluster", "cluster.yaml"]

# A job is a process group, and its number is that of the process. One with #HOLD only waits.
QSUB = """
script=$(cat "$1")
[[ $script != *#HOLD* ]] || script='sleep 600'
[ ! -e full ] || { echo 'the queue is full' >&2; exit 1; }
setsid bash -c 'exec bash -c "$0" &> fairsurge-logs/fairsurge.o$$' "$script" &> /dev/null &
echo $! >> submitted
echo 'Notice: 5 nodes are down'
printf "$ANSWER\\n" $!
"""
QSTAT = """
[ ! -e busy ] || exit 1
echo 'Job ID  Name  User'
for job in $(cat submitted); do
    ! grep -qs '^State:.[^Z]' /proc/$job/status || printf "$ROW\\n" $job
done
"""
QDEL = 'for job; do kill -KILL -- -$job; done; echo "$@" >> cancelled'
FORMS = {
    "pbs": ("%s.head", "%s.head  me  short  fairsurge  --  1  1  2gb  01:00 Q  --"),
    "sge": (
        'Your job %s ("fairsurge") has been submitted',
        "  %s 0.5 fairsurge me qw 01/02/2026 1",
    ),
}


@pytest.fixture
def batch_system(tmp_path, monkeypatch):
    """Returns a function that writes the cluster file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(jobs, "_SECONDS_BETWEEN_QUERIES", (0.1, 0.1))
    for name, text in {"qsub": QSUB, "qstat": QSTAT, "qdel": QDEL}.items():
        Path(name).write_text(f"#!/bin/bash\n{text}")
        Path(name).chmod(0o755)
    write_spec(".", grid_spec())
    write_spec(".", small(), "study.yaml")

    def configure(kind="pbs", **keys):
        monkeypatch.setenv("ANSWER", FORMS[kind][0])
        monkeypatch.setenv("ROW", FORMS[kind][1])
        return write_spec(".", {"kind": kind, "wait": 120} | keys, "cluster.yaml")

    yield configure
    for job in set(numbers("submitted")) - set(numbers("cancelled")):
        with suppress(ProcessLookupError):
            os.killpg(int(job), signal.SIGKILL)


def numbers(file):
    return Path(file).read_text().split() if Path(file).exists() else []


def script_of(cluster, folder):
    return jobqueue.job_script(cluster, "tls://127.0.0.1:1", folder, None, "job0")


@pytest.mark.parametrize(("kind", "command"), [("pbs", SWEEP), ("sge", STUDY)])
def test_jobs_that_die_before_they_connect_are_reported(batch_system, capsys, kind, command):
    batch_system(kind, resubmissions=50, setup=["echo no module python/9 >&2", "exit 1"])
    message = refusal(capsys, *command, status=1)
    assert "end before they connect (3 ended)" in message and len(numbers("submitted")) == 3
    assert f"job {numbers('submitted')[-1]} ends:\n    no module python/9\n" in message
    assert str(Path("fairsurge-logs").resolve()) in message and "are kept" in message
    assert message.count("warning: worker job") == 1


@pytest.mark.parametrize("answers", [True, False], ids=["queued", "qstat fails"])
def test_jobs_that_wait_are_left_alone(batch_system, capsys, answers):
    batch_system(jobs=2, wait=0.7, setup=["#HOLD"])
    if not answers:
        Path("busy").touch()
    message = refusal(capsys, *SWEEP, status=1)
    assert "no worker arrived" in message and ("state is Q." in message) == answers
    assert numbers("cancelled") == numbers("submitted") and len(numbers("submitted")) == 2


def test_a_refused_resubmission_is_reported(batch_system, capsys):
    batch_system(setup=["touch full", "exit 1"])
    message = refusal(capsys, *SWEEP, status=1)
    assert "no worker job is left (1 ended), and `qsub` refused" in message
    assert "the queue is full" in message


@pytest.mark.parametrize(
    ("keys", "status", "key"),
    [
        ({"interface": "ib9"}, 2, "interface"),
        ({"interface": "lo", "worker_interface": "ib9", "resubmissions": 0}, 1, "worker_interface"),
    ],
    ids=["login node", "compute node"],
)
def test_an_unknown_interface_is_named(batch_system, capsys, keys, status, key):
    batch_system(**keys)
    message = refusal(capsys, *SWEEP, status=status)
    assert re.search(rf"cluster.yaml, line 1: {key}: \S+ has no interface 'ib9'", message)
    assert "lo (127.0.0.1)" in message and "Traceback" not in message


def end_the_job_or_look(item):
    if item == "end":
        os.killpg(0, signal.SIGKILL)
    return [os.environ.get(x) for x in ("FAIRSURGE_KERNEL", "CUDA_VISIBLE_DEVICES")]


@pytest.mark.slow
def test_a_job_that_ends_is_replaced_until_none_is_allowed(batch_system, monkeypatch):
    Path("jax_plugins").mkdir()
    Path("jax_plugins/xla_cuda13.py").touch()
    for folder in Path(__file__).parents[1:3]:  # the workers import this module
        monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("FAIRSURGE_KERNEL", "vmap")
    setup = ["export CUDA_VISIBLE_DEVICES=4,5 JAX_PLATFORMS="]
    cluster = load_cluster(str(batch_system(resubmissions=1, interface="lo", setup=setup)))
    with Executor(Workload((), ())) as executor:
        executor.place(cluster)
        assert dict(executor.map(end_the_job_or_look, [0])) == {0: ["vmap", "4"]}
        subprocess.run(["qdel", *numbers("submitted")], check=True)  # between a study's rounds
        with pytest.warns(RuntimeWarning, match="Up to 1 more"):
            assert dict(executor.map(end_the_job_or_look, [0])) == {0: ["vmap", "5"]}
        with pytest.raises(FairsurgeError, match=r"no worker job is left \(2 ended\).*\n.*kept"):
            dict(executor.map(end_the_job_or_look, ["end"]))
    assert len(numbers("submitted")) == 2


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -A lab", "#SBATCH --mem=8G", "#SBATCH -x"]),
        ("pbs", ["#PBS -q short", "#PBS -A lab", "#PBS -l select=1:ncpus=4:mem=8192MB", "#PBS -x"]),
        ("sge", ["#$ -q short", "#$ -P lab", "#$ -l h_rt=01:00:00", "#$ -x"]),
    ],
)
def test_one_set_of_settings_serves_each_batch_system(tmp_path, kind, lines):
    cluster = Cluster(kind=kind, cores=4, queue="short", account="lab", directives=["-x"])
    script = script_of(cluster, tmp_path)
    assert set(lines) <= set(script.splitlines())
    assert "--host 127.0.0.1" in script and "--nworkers 4" in script


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1-00:00:00", "24:00:00"),
        ("5-01:02:03", "121:02:03"),
        ("1-12", "36:00:00"),
        ("0-2:30", "02:30:00"),
        ("90", "01:30:00"),
        ("2:00:00", "02:00:00"),
    ],
)
def test_a_walltime_means_the_same_everywhere(batch_system, capsys, tmp_path, written, meant):
    for kind, line in {"pbs": "-l walltime=", "sge": "-l h_rt=", "slurm": "-t "}.items():
        Path("cluster.yaml").write_text(f"kind: {kind}\nwalltime: {written}\n")
        assert f" {line}{meant}\n" in script_of(load_cluster("cluster.yaml"), tmp_path)
    assert main(["sbatch", *SWEEP[4:], *SWEEP[:4]]) == 0
    assert f"#SBATCH --time={meant}\n" in capsys.readouterr().out


def test_jobs_get_the_kernel_and_the_cache(batch_system, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("FAIRSURGE_KERNEL", "vmap")
    monkeypatch.setenv("FAIRSURGE_CACHE", "it's mine")
    cluster = load_cluster(str(batch_system(setup=["printenv FAIRSURGE_{KERNEL,CACHE}; exit"])))
    assert main(["sbatch", *SWEEP[4:], *SWEEP[:4]]) == 0
    for script in (capsys.readouterr().out, script_of(cluster, tmp_path)):
        # PBS and SGE hand a job none of the caller's variables.
        seen = subprocess.check_output(["bash"], input=script, env={"PATH": os.defpath}, text=True)
        assert seen.splitlines() == ["vmap", str(tmp_path / "it's mine")]
