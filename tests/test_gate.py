"""The gate from outside: every answer, services with bad news, threads, forks and files."""

import copy
import itertools
import json
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import edsched
from edsched import Admission, Jobs, Pool, Refused
from edsched.gate.admit import admit
from edsched.model.checks import can_finish
from edsched.model.instances import random_jobs

STORED = Path(__file__).parent / "stored"
PATIENCE = 300  # seconds, after which something has hung
both_kinds = pytest.mark.parametrize("preempt", [True, False])


def python(*arguments, given=""):
    line = [sys.executable, *arguments]
    return subprocess.run(
        line, input=given, text=True, capture_output=True, check=True, timeout=PATIENCE
    ).stdout


def check_answers(jobs, machines):
    """Submit the jobs, check each answer against a flow, and count the refusals."""
    gate, left, refusals = Admission(machines, history=False), {}, 0
    for now, deadline, length in sorted(zip(*jobs.ticks), key=lambda job: job[0]):
        for job, _, start, end in zip(*gate.advance(now)):
            left[job][1] -= end - start
        old = [(due, work) for due, work in left.values() if work]

        def fits(deadline, old=old, now=now, length=length):
            return can_finish(Jobs(now, *zip(*old, (deadline, length))), machines)

        decision = gate.submit(now, deadline, length)
        assert bool(decision) == fits(deadline)
        if decision:
            left[decision.job] = [deadline, length]
            continue
        refusals, by = refusals + 1, decision.overloaded_deadline
        assert fits(decision.earliest_deadline) and not fits(decision.earliest_deadline - 1)
        due = sum(np.clip(by - (due - work), 0, work) for due, work in [*old, (deadline, length)])
        assert due > machines * (by - now)
    return refusals


def test_every_answer_agrees_with_a_maximum_flow():
    """No broken promise, no needless refusal, and the earliest deadline is the earliest."""
    refusals = 0
    for seed, machines in enumerate([1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 8, 16]):
        length = [4, (1, 9), (0, 40)][seed % 3]
        jobs = random_jobs(25 + 4 * machines, machines, 2.5, 1.5, length, seed % 2 * 0.7, seed=seed)
        refusals += check_answers(jobs, machines)
    assert refusals > 100


def watch(gate, time):
    """Advance to `time`, change by change."""
    while gate.next_change is not None and gate.next_change <= time:
        before = gate.running
        pieces = gate.advance(gate.next_change)
        last = pieces.end == pieces.end.max()
        ran = dict(zip(pieces.machine[last], pieces.job[last]))
        assert [ran.get(machine) for machine in range(gate.machines)] == before != gate.running


def test_a_watched_gate_runs_the_schedule_of_admit():
    for seed, machines in enumerate([1, 2, 1, 3, 5, 8, 16, 4, 200]):
        ticks = random_jobs(150, machines, length=(0, 60), bursts=0.4, seed=seed).ticks
        order = np.lexsort((ticks.deadline, ticks.release))
        release, deadline, length = (column[order] / 10 for column in ticks)
        preempt = seed % 4 < 2
        gate = Admission(machines, preempt=preempt)
        for job in zip(release, deadline, length):
            if seed % 2:
                watch(gate, job[0])
            gate.submit(*job)
        expected = admit(Jobs(release, deadline, length), machines, preempt=preempt).pieces
        for schedule in copy.deepcopy(gate).finish(), gate.finish(), gate.finish():
            assert sorted(zip(*schedule.pieces)) == sorted(zip(*expected))


class Service:
    """Workers that obey a gate, on a simulated clock, and keep their own accounts."""

    def __init__(self, gate, preempt):
        self.gate, self.preempt, self.now, self.tally = gate, preempt, 0, Counter()
        self.deadline, self.told, self.needs = {}, {}, {}  # the last two count down
        self.announced, self.begun = set(), set()

    def arrive(self, deadline, told, needs):
        if decision := self.gate.submit(self.now, deadline, told):
            job = decision.job
            self.deadline[job], self.told[job], self.needs[job] = deadline, told, needs
        self.tally["accepted" if decision else "refused"] += 1

    def hear(self, lost):
        assert self.announced.isdisjoint(lost) and set(lost) <= set(self.needs)
        self.announced.update(lost)
        self.tally["announced"] += len(lost)

    def work_until(self, time):
        while self.now < time and (running := set(self.gate.running) - {None}):
            promised = set(self.needs) - self.announced
            assert self.preempt or self.begun & promised <= running, "a job was paused"
            step = min(min(self.needs[job], self.told[job]) for job in running)
            step = min(step, time - self.now, self.gate.next_change - self.now)
            self.now += step
            self.gate.advance(self.now)
            self.begun |= running
            for job in sorted(running):
                self.worked(job, step)
        self.now = time

    def worked(self, job, step):
        self.needs[job], self.told[job] = self.needs[job] - step, self.told[job] - step
        if not self.needs[job]:
            self.gate.done(job, self.now)
            self.tally["on time"] += self.now <= self.deadline[job]
            assert self.now <= self.deadline[job] or job in self.announced, "late unannounced"
            del self.needs[job]
        elif not self.told[job]:
            self.told[job] = 3  # a guess, which may have to be renewed
            self.hear(self.gate.extend(job, 3, self.now))


def serve(seed, troubles, between=lambda gate: gate):
    """The tally of one random service. `between` may replace the gate between arrivals."""
    rng, machines, preempt = np.random.default_rng(seed), 1 + seed % 5, seed % 2 == 0
    service = Service(Admission(machines, preempt=preempt, selective=seed % 3 == 0), preempt)
    jobs = random_jobs(80, machines, 1.4, slack=4, length=(1, 20), bursts=0.3, seed=seed)
    for release, deadline, length in sorted(np.transpose(jobs.ticks).tolist()):
        service.work_until(release)
        gate = service.gate = between(service.gate)
        needs = length - int(rng.integers(length)) * ("early ends" in troubles)
        if "overruns" in troubles and rng.random() < 0.25:
            needs = length + int(rng.integers(1, 10))
        service.arrive(deadline, length, needs)
        if "cancellations" in troubles and service.needs and rng.random() < 0.15:
            gate.cancel(job := rng.choice(list(service.needs)), release)
            del service.needs[job]
        if "lost machines" in troubles and rng.random() < 0.15:
            gone = np.flatnonzero(rng.random(gate.machines) < 0.2)
            service.hear(gate.set_machines(rng.integers(machines + 2), release, gone=gone))
    service.work_until(10**6)
    assert set(service.needs) <= service.announced, "a job was forgotten"
    return service.tally


HARMLESS, HARMFUL = ["early ends", "cancellations"], ["overruns", "lost machines"]


@pytest.mark.parametrize(
    "troubles", [[], *([each] for each in HARMLESS + HARMFUL), HARMLESS + HARMFUL]
)
def test_no_job_is_late_unannounced_and_only_bad_news_loses_a_promise(troubles):
    tally = sum((serve(seed, troubles) for seed in range(10)), Counter())
    assert (tally["announced"] == 0) == set(troubles).isdisjoint(HARMFUL)
    assert troubles or tally["on time"] == tally["accepted"]


def test_a_pickled_gate_and_a_loaded_one_go_on_as_the_original_would(tmp_path):
    def through_a_file(gate):
        gate.save(tmp_path / "gate.json")
        return Admission.load(tmp_path / "gate.json")

    def sometimes(replace):
        calls = itertools.count()
        return lambda gate: gate if next(calls) % 10 else replace(gate)

    for seed in range(6):
        expected = serve(seed, HARMLESS + HARMFUL)
        for replace in through_a_file, lambda gate: pickle.loads(pickle.dumps(gate)):
            assert serve(seed, HARMLESS + HARMFUL, sometimes(replace)) == expected


def test_a_gate_without_a_history_stops_growing():
    for preempt in True, False:
        gate, held = Admission(machines=4, preempt=preempt, history=False), []
        for now in range(12_000):
            decision = gate.submit(now, now + 6 + now * 7 % 40, 6)
            if decision and now % 10 == 0:
                gate.extend(decision, 1, now) if now % 20 else gate.cancel(decision, now)
            if now % 1000 == 999:
                gate.advance(now)
                held.append(len(pickle.dumps(gate)))
        assert max(held) < 1.1 * max(held[:4])


@both_kinds
def test_threads_that_offer_are_never_in_the_past(preempt):
    gate = Admission(3, preempt=preempt, clock=time.monotonic)

    def offer_many(_):
        return [gate.offer(within=10**6, length=1000).job for _ in range(500)]

    with ThreadPoolExecutor(8) as threads:
        numbers = np.concatenate(list(threads.map(offer_many, range(8))))
    assert sorted(numbers) == list(range(4000))
    assert 2997 <= len(set(gate.finish().pieces.job)) <= 3003


@pytest.fixture
def stuck_gate():
    """A gate whose clock is being read by another thread, until the test is over."""
    reading, go, parent = threading.Event(), threading.Event(), os.getpid()

    def clock():
        if os.getpid() == parent:
            reading.set()
            go.wait(PATIENCE)
        return 0

    gate = Admission(clock=clock)
    with ThreadPoolExecutor(1) as thread:
        offered = thread.submit(gate.offer, 9, 1)
        reading.wait(PATIENCE)
        yield gate
        assert not offered.done()
        go.set()


def test_one_gate_does_not_hold_up_another(stuck_gate):
    assert Admission(clock=time.monotonic).offer(9, 1)


def ends_well_in_a_fork(check):
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not check()))
    child.start()
    child.join(PATIENCE)
    child.kill()
    return child.exitcode == 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fork_while_a_gate_is_in_use(stuck_gate):
    assert ends_well_in_a_fork(lambda: stuck_gate.offer(9, 1))
    gate, stop = Admission(4, clock=time.monotonic), threading.Event()

    def keep_offering():
        while not stop.is_set():
            gate.offer(within=0.01, length=0.001)

    with ThreadPoolExecutor(1) as thread:
        offering = thread.submit(keep_offering)
        try:
            assert all(ends_well_in_a_fork(lambda: gate.offer(99, 1)) for _ in range(10))
        finally:
            stop.set()
        offering.result()


@both_kinds
def test_a_large_gate_survives_read_only_buffers(preempt):
    """joblib and pickle's protocol 5 hand the arrays in an object back as read-only memory."""
    gate, buffers = Admission(4, preempt=preempt), []
    assert all(gate.submit(0, 10**6 + job, 7) for job in range(20_000))
    head = pickle.dumps(gate, protocol=5, buffer_callback=buffers.append)
    twin = pickle.loads(head, buffers=[bytes(buffer) for buffer in buffers])
    for job in range(300):
        assert twin.submit(job, job + 30, 9) == gate.submit(job, job + 30, 9)
    assert np.array_equal(twin.finish().ticks, gate.finish().ticks)


NOON = datetime(2024, 5, 1, 12, tzinfo=ZoneInfo("Europe/Zurich"))
MINUTE = timedelta(minutes=1)


def stored_gate(preempt):
    """The gate that is in tests/stored, as it was when saved."""
    gate = Admission(2, preempt=preempt, selective=True, margin="1min", resolution="1min")
    for deadline, length in (30, 19), (30, 19), (60, 9), (45, 9), (20, 30):
        gate.submit(NOON, NOON + deadline * MINUTE, length * MINUTE)
    gate.advance(NOON + 5 * MINUTE)
    return gate


@pytest.mark.parametrize("name", ["gate.json", "gate.unbroken.json"])
def test_stored_gates_keep_opening(name):
    gate = Admission.load(STORED / name)
    assert repr(gate) == "<Admission: 4 of 5 jobs accepted on 2 machines>"
    assert gate.running == [0, 1] and gate.next_change == NOON + 20 * MINUTE
    assert gate.next_change.tzinfo == NOON.tzinfo
    twin = stored_gate(preempt=name == "gate.json")
    for minutes in 20, 40, 60, 60:
        job = NOON + 6 * MINUTE, NOON + minutes * MINUTE, "24min"
        assert gate.submit(*job) == twin.submit(*job)
    assert np.array_equal(gate.finish().ticks, twin.finish().ticks)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    gate, path = Admission(clock=time.time), tmp_path / "gate.json"
    gate.save(path)
    assert gate.offer(9, 1)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(edsched.InputError, match="No space"):
        gate.save(path)
    assert os.listdir(tmp_path) == ["gate.json"] and Admission.load(path).offer(9, 1).job == 0


@both_kinds
def test_a_selective_gate_on_the_real_log(shared_data, preempt):
    log = shared_data / "AzureLLMInferenceTrace_conv.csv"
    jobs = edsched.read_jobs(log, release="TIMESTAMP", length="GeneratedTokens*20ms", slack="1s")
    arrivals = sorted(np.transpose(jobs.ticks).tolist())

    def accepted(machines, selective):
        gate = Admission(machines, preempt=preempt, selective=selective)
        return sum(gate.submit(*job).accepted for job in arrivals)

    assert accepted(16, selective=True) >= 15_200
    assert accepted(28, selective=True) >= 0.997 * accepted(28, selective=False)


def test_a_pool_settles_every_future_whatever_the_timing():
    """Short calls, many of which run over, fail or are cancelled, from several threads."""
    running, most = set(), []

    def call(number, seconds):
        running.add(number)
        most.append(len(running))
        time.sleep(seconds)
        running.remove(number)
        return 1 / (number % 10)

    def client(seed):
        rng, futures = np.random.default_rng(seed), []
        for number in range(200 * seed, 200 * seed + 200):
            seconds, within = rng.uniform(0, 0.004), rng.uniform(0, 0.03)
            with suppress(Refused):
                futures.append(pool.submit(call, number, seconds, within=within, length=0.002))
            if futures and rng.random() < 0.2:
                futures[-1].cancel()
            time.sleep(rng.uniform(0, 0.003))
        return futures

    before = threading.active_count()
    with Pool(3, selective=True) as pool, ThreadPoolExecutor(4) as clients:
        futures = [future for some in clients.map(client, range(4)) for future in some]
    assert not wait(futures, timeout=0).not_done and threading.active_count() <= before
    assert (pool.accepted, pool.refused) == (len(futures), 800 - len(futures))
    errors = [type(future.exception()) for future in futures if not future.cancelled()]
    assert set(errors) <= {type(None), ZeroDivisionError, Refused}
    assert errors.count(Refused) <= pool.late <= len(errors)
    assert len(most) == len(errors) - errors.count(Refused) and max(most) <= 3


def test_a_pool_needs_no_compiler_and_finishes_its_calls_at_exit():
    script = (
        "import sys, time, edsched\n"
        "pool = edsched.Pool(1)\n"
        "pool.submit(time.sleep, 0.2, within=900, length=300)\n"
        "for _ in range(2):\n"
        "    pool.submit(lambda: print('numba' in sys.modules), within=900, length=1)\n"
    )
    assert python("-c", script).split() == ["False", "False"]


def test_a_gate_works_without_numba():
    script = (
        "import sys; sys.modules['numba'] = None; import edsched\n"
        "for preempt in True, False:\n"
        "    gate = edsched.Admission(2, preempt=preempt)\n"
        "    print(sum(gate.submit(0, 6, 4).accepted for _ in range(4)))\n"
    )
    assert python("-c", script).split() == ["3", "2"]


def test_the_command_dispatches():
    lines = [
        {"release": 0, "deadline": 10, "length": 4, "name": "a"},
        {"release": 1, "deadline": 8, "length": 3},
        {"extend": "a", "more": 2, "time": 4},
        {"done": "a", "time": 5},
    ]
    options = "--no-preempt", "--selective", "--dispatch"
    printed = python("-m", "edsched", "admit", *options, given="\n".join(map(json.dumps, lines)))
    _, second, overrun, done = map(json.loads, printed.splitlines())
    assert second["accepted"] and second["run"] == [{"job": "a", "until": 4}]
    assert overrun == {"run": [{"job": "a", "until": 6}], "next_change": 6, "lost": [2]}
    assert done == {"run": [None], "next_change": None, "lost": []}
