"""Flows and bounds under a capacity and without pauses, against brute force and known optima."""

import json
from pathlib import Path

import numpy as np
import pytest

from edsched.bounds.bound import check, upper_bound
from edsched.engine.kernels import forced
from edsched.flow.feasibility import schedule_all
from edsched.model.capacity import Capacity
from edsched.model.checks import brute_force, can_finish
from edsched.model.instances import small_instances
from edsched.model.jobs import Jobs
from edsched.model.verifier import verify

HERE = Path(__file__).parent


def with_capacities(count, seed, **options):
    """Small instances, each with a capacity that changes a few times and is sometimes zero."""
    rng = np.random.default_rng(seed)
    for jobs, machines in small_instances(count, seed, (1, 4), equal=False, odd=True, **options):
        time = np.unique(rng.integers(-2, jobs.horizon + 2, 5)) + jobs.clock.origin
        yield jobs, Capacity(time, rng.integers(0, machines + 2, len(time)))


def real_machines():
    for line in (HERE / "data" / "real_machines.jsonl").read_text().splitlines():
        row = json.loads(line)
        jobs = Jobs(row["release"], row["deadline"], row["length"], weight=row.get("weight"))
        yield jobs, Capacity(**row["capacity"]) if "capacity" in row else row["machines"], row


@pytest.mark.parametrize("compiled", [False, True])
def test_flows_and_their_schedules_keep_to_a_capacity(compiled):
    rng, answers = np.random.default_rng(1), []
    for jobs, capacity in with_capacities(500, seed=1):
        chosen = jobs.fits & (rng.random(len(jobs)) < 0.6)
        fits = can_finish(jobs.take(chosen), capacity)
        with forced(compiled=compiled):
            schedule = schedule_all(jobs, chosen, capacity)
        assert (schedule is not None) == fits
        if fits:
            report = verify(jobs, schedule, machines=capacity)
            assert report and report.on_time[chosen].all()
        answers.append(fits)
    assert 0.2 < np.mean(answers) < 0.8


@pytest.mark.parametrize("preempt", [True, False])
def test_no_bound_under_a_capacity_is_below_the_optimum(preempt):
    loose = 0
    for jobs, capacity in with_capacities(150, seed=2, weighted=True, most=6):
        with forced(compiled=True):
            certificate = upper_bound(jobs, capacity, preempt=preempt)
        best = brute_force(jobs, capacity, preempt=preempt).value
        assert check(jobs, capacity, certificate, preempt) == certificate.bound >= best
        loose += certificate.bound > best
    assert loose <= (8 if preempt else 30)


def test_bounds_on_real_machines_are_near_the_known_optima():
    bounds = best = 0
    for jobs, machines, row in real_machines():
        bound = check(jobs, machines, upper_bound(jobs, machines))
        assert bound >= row["best_with_pauses"]
        bounds, best = bounds + bound, best + row["best_with_pauses"]
    assert bounds <= 1.01 * best
