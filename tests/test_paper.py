"""The paper's algorithms, compiled: the same as in plain Python, and as without shortcuts."""

from functools import partial

import numpy as np
import pytest

from edsched import Jobs, verify
from edsched.engine.kernels import forced
from edsched.engine.trace import END, EVENT, TIME, Event, Log
from edsched.model.instances import random_jobs
from edsched.paper import ed_heuristic, med_heuristic, multiprocessor, single_processor, standby

MIXED = random_jobs(1500, machines=5, length=(0, 20), bursts=0.5, seed=3)
TIGHT = partial(random_jobs, 1000, load=1.2, slack=0.7, length=10**9 + 1, bursts=0.2)
RUNS = {
    "ED": partial(ed_heuristic, MIXED),
    "ED that drops": partial(ed_heuristic, MIXED, drop=True),
    "MED": partial(med_heuristic, MIXED, 5),
    "MED that drops": partial(med_heuristic, MIXED, 5, drop=True),
    "SINGLE_PROCESSOR": partial(single_processor, random_jobs(2000, bursts=0.5, slack=8)),
    "SINGLE_PROCESSOR, fine ticks": partial(single_processor, TIGHT()),
    **{f"MULTIPROCESSOR, {m}": partial(multiprocessor, TIGHT(m), m) for m in (2, 7, 40)},
}


@pytest.mark.parametrize("name", RUNS)
def test_compiled_code_gives_the_plain_codes_schedule_and_log(name):
    plain, compiled = Log(), Log()
    with forced(compiled=False):
        expected = RUNS[name](log=plain).ticks
    with forced(compiled=True):
        assert np.array_equal(RUNS[name](log=compiled).ticks, expected)
    assert compiled.decisions == plain.decisions
    assert sorted(compiled[-1].pieces) == sorted(zip(*expected))


def crowds(rng, machines, count):
    """So many small crowded instances, one after another on one clock."""
    p, n = int(rng.integers(2, 10)), int(rng.integers(2 * machines, 3 * machines + 3))
    release = rng.integers(0, p + rng.integers(1, p + 1), (count, n))
    deadline = release + p + rng.integers(0, rng.integers(p, 2 * p + 1), (count, n))
    apart = 6 * p * np.arange(count)[:, None]
    return Jobs((release + apart).ravel(), (deadline + apart).ravel(), p)


@pytest.mark.parametrize("machines", [2, 3, 4, 6])
def test_inserts_shortcuts_change_no_piece_of_50_000_instances(machines):
    rng = np.random.default_rng(machines)
    with forced(compiled=True):
        for _ in range(1000):
            jobs = crowds(rng, machines, 50)
            schedule = standby.plan(jobs, machines)
            assert np.array_equal(schedule.ticks, standby.plan(jobs, machines, None, False).ticks)
            assert verify(jobs, schedule)


@pytest.mark.parametrize("machines", [2, 3, 4, 6])
def test_includes_first_couple_is_the_incoming_jobs_in_10_000_instances(machines):
    """INCLUDE looks at no other machine, which is right if no work in S ends after t + p."""
    rng, log, moves = np.random.default_rng(machines), Log(), 0
    with forced(compiled=True):
        for _ in range(50):
            jobs = crowds(rng, machines, 200)
            multiprocessor(jobs, machines, log=log)
            rows = np.array(log._rows)
            runs = rows[rows[:, EVENT] == Event.RUN]
            assert (runs[:, END] <= runs[:, TIME] + jobs.ticks.length[0]).all()
            moves += np.count_nonzero(rows[:, EVENT] == Event.MOVE)
    assert moves > 500


def test_a_draft_that_proves_too_short_changes_nothing(monkeypatch):
    jobs, spares, new_shortlist = Jobs([0] * 9 + [1], 10, 9), [], standby.new_shortlist

    def counting(rows, spare, shortcuts):
        spares.append(spare)
        return new_shortlist(rows, spare, shortcuts)

    monkeypatch.setattr(standby, "new_shortlist", counting)
    log = Log()
    assert verify(jobs, multiprocessor(jobs, 9, log=log)).n_on_time == 10
    assert spares[1] > spares[0]
    assert [event for event, _ in log.decisions].count(Event.ACCEPT) == 9
