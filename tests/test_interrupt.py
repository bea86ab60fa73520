"""Ctrl-C and time limits, through the real command: the best answer so far is never lost."""

import json
import os
import re
import select
import signal
import subprocess
import sys

import pytest

import edsched
from edsched.engine.kernels import can_compile
from edsched.io.results import read_schedule
from edsched.model.instances import random_jobs

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")
needs_compiler = pytest.mark.skipif(not can_compile(), reason="nothing is compiled")
SOLVE = [sys.executable, "-m", "edsched", "solve", "jobs.csv", "--out=plan.csv"]


def written(folder, n, machines):
    jobs = random_jobs(n, machines, length=(10, 290), weights=(1, 10))
    jobs.to_frame().to_csv(folder / "jobs.csv", index=False)
    return edsched.read_jobs(folder / "jobs.csv")


def on_time_in_file(folder, jobs, machines):
    report = edsched.verify(jobs, read_schedule(folder / "plan.csv", jobs, machines))
    assert report
    return report.n_on_time


def interrupted(folder, is_time, *options, env=None):
    """Solve on a terminal, and press Ctrl-C once `is_time` holds of what it has shown."""
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*SOLVE, *options],
        cwd=folder,
        env=env,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a runner may ignore it
    ) as process:
        try:
            shown = b""
            while not is_time(shown):
                assert len(shown) < 200_000 and select.select([screen], [], [], 120)[0], shown
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            printed = process.communicate(timeout=120)[0].decode()
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    return process.returncode, printed


def bars(shown):
    return [len(filled) for filled in re.findall(rb"\[(#*)\.*\]", shown)]


def test_ctrl_c_ends_auto_with_the_best_so_far(tmp_path):
    jobs = written(tmp_path, 3000, 2)
    status, printed = interrupted(tmp_path, bars, "--machines=2", "--time-limit=600")
    assert status == 130 and "cut short by Ctrl-C" in printed
    assert f"\n{on_time_in_file(tmp_path, jobs, 2):,} on time" in printed


def test_ctrl_c_ends_exact_with_a_schedule_and_a_bound(tmp_path):
    def is_proving(shown):  # the bar begins again when the search gives way to the proof
        return bars(shown) != sorted(bars(shown))

    jobs = written(tmp_path, 3000, 2)
    status, printed = interrupted(tmp_path, is_proving, "--machines=2", "--method=exact", "--json")
    answer = json.loads(printed)
    assert status == 0 and answer["interrupted"]
    assert 0.98 * answer["bound"] < answer["value"] < answer["bound"]
    assert on_time_in_file(tmp_path, jobs, 2) == answer["on_time"]


@needs_compiler
def test_ctrl_c_while_the_first_kernel_compiles_leaves_a_schedule(tmp_path):
    jobs, cold = written(tmp_path, 30_000, 4), os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    status, printed = interrupted(
        tmp_path, lambda shown: b"compiling" in shown, "--machines=4", "--json", env=cold
    )
    answer = json.loads(printed)
    assert status == 130 and answer["interrupted"]
    assert on_time_in_file(tmp_path, jobs, 4) == answer["on_time"] > 0.4 * len(jobs)


@needs_compiler
def test_a_time_limit_does_not_wait_for_the_compiler(tmp_path):
    jobs, cold = written(tmp_path, 30_000, 4), os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    impatient = "import edsched.search.driver as e, edsched.cli.app as a; e.PATIENCE = 0; a.main()"
    command = [sys.executable, "-c", impatient, *SOLVE[3:], "--machines=4", "--time-limit=0"]
    done = subprocess.run(command, cwd=tmp_path, env=cold, capture_output=True, text=True)
    assert done.returncode == 0 and "edsched compile" in done.stderr
    assert on_time_in_file(tmp_path, jobs, 4) > 0.4 * len(jobs)
