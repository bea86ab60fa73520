"""`exact` on a terminal: it shows its progress, and Ctrl-C gives the best answer so far."""

import json
import os
import re
import select
import signal
import subprocess
import sys

import pytest

from edsched.model.instances import random_jobs

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")


def test_ctrl_c_ends_exact_with_a_schedule_and_a_bound(tmp_path):
    jobs = random_jobs(3000, machines=2, length=(10, 290), weights=(1, 10))
    jobs.to_frame().to_csv(tmp_path / "jobs.csv", index=False)
    command = [sys.executable, "-m", "edsched"]
    solve = ["solve", "jobs.csv", "--machines=2", "--method=exact", "--json", "--out=plan.csv"]
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        command + solve,
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a runner may ignore it
    ) as process:
        try:
            shown, bars = b"", []
            while bars == sorted(bars):  # the bar begins again when the search gives way to proof
                assert len(bars) < 1000 and select.select([screen], [], [], 300)[0], shown
                shown += os.read(screen, 4096)
                bars = [len(filled) for filled in re.findall(rb"\[(#*)\.*\]", shown)]
            process.send_signal(signal.SIGINT)
            answer = json.loads(process.communicate(timeout=300)[0])
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert process.returncode == 0 and b"bound" in shown
    assert 0.98 * answer["bound"] < answer["value"] < answer["bound"]
    verify = ["verify", "jobs.csv", "plan.csv", "--machines=2", "--json"]
    verdict = json.loads(subprocess.check_output(command + verify, cwd=tmp_path))
    assert verdict["on_time"] == answer["on_time"]
