"""The theory chapters' claims, against judges that know nothing of their proofs."""

import json
from collections import Counter
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import pytest
from ortools.linear_solver import pywraplp

from edsched import Jobs
from edsched.model.checks import brute_force
from edsched.model.instances import small_instances


def all_fit(now, left, deadline, machines):
    """Whether released jobs can all finish: no time has more work before it than fits."""
    return all(now + work <= deadline[job] for job, work in left.items()) and all(
        sum(min(max(work - deadline[job] + by, 0), work) for job, work in left.items())
        <= machines * (by - now)
        for by in (deadline[job] for job in left)
    )


def carelessly_accepted(jobs, machines, rng):
    """Accept what fits, in any order, and run the least urgent jobs that keep every promise."""
    release, deadline, length = (column.tolist() for column in jobs.ticks)
    left, accepted = {}, 0
    for now in range(max(deadline)):
        for job in rng.permutation(len(jobs)).tolist():
            if release[job] == now and all_fit(now, left | {job: length[job]}, deadline, machines):
                left[job], accepted = length[job], accepted + 1
        laziest = sorted(left, key=lambda job: -deadline[job])
        choices = (
            {job: work - (job in run) for job, work in left.items() if work > (job in run)}
            for run in combinations(laziest, min(machines, len(left)))
        )
        left = next(after for after in choices if all_fit(now + 1, after, deadline, machines))
    return accepted


def test_a_careless_gate_finishes_half_of_the_optimum():
    rng, worst = np.random.default_rng(0), 1.0
    for jobs, machines in small_instances(1500, seed=11, machines=(1, 3), most=10):
        accepted = carelessly_accepted(jobs, machines, rng)
        if accepted < len(jobs):
            worst = max(worst, brute_force(jobs, machines).value / accepted)
    assert 1.5 <= worst <= 2


def test_the_three_properties_allow_a_loss_on_one_machine():
    jobs = Jobs([0, 0, 1], [2, 3, 2], 1)
    assert carelessly_accepted(jobs, 1, np.random.default_rng(0)) == 2
    assert brute_force(jobs).value == 3


def defined_in(chapter, *names):
    """These functions of a chapter that exports nothing."""
    notebook = json.loads((Path(__file__).parents[1] / "nbs" / chapter).read_bytes())
    space = {"np": np, "Jobs": Jobs, "pairwise": pairwise}
    for source in ("".join(cell["source"]) for cell in notebook["cells"]):
        if any(f"def {name}(" in source for name in names):
            exec(source, space)
    return [space[name] for name in names]


def fewest_late(jobs, machines):
    """By an integer program: how many jobs of each window to keep, and their work in each slice."""
    release, deadline, (p, *_) = (column.tolist() for column in jobs.ticks)
    slices = list(pairwise(sorted({*release, *deadline})))
    program = pywraplp.Solver.CreateSolver("SCIP")
    kept, load = [], {part: [] for part in slices}
    for (start, end), count in Counter(zip(release, deadline)).items():
        kept.append(program.IntVar(0, count, ""))
        own = [(a, b) for a, b in slices if start <= a and b <= end]
        for a, b in own:
            load[a, b].append(program.NumVar(0, count * p, ""))
            program.Add(load[a, b][-1] <= (b - a) * kept[-1])
        program.Add(sum(load[part][-1] for part in own) == p * kept[-1])
    for (a, b), work in load.items():
        program.Add(program.Sum(work) <= machines * (b - a))
    program.Maximize(sum(kept))
    assert program.Solve() == program.OPTIMAL
    return len(jobs) - round(program.Objective().Value())


@pytest.mark.parametrize("machines", [2, 3, 4, 5])
def test_the_reductions_lose_four_jobs_a_stage_exactly_if_the_numbers_split(machines):
    _, in_a_row, mirrored = defined_in("theory/10_hardness.ipynb", "stage", "in_a_row", "mirrored")
    puzzles = [2, 2], [1, 3], [3, 1, 2], [1, 4, 1], [2, 2, 2], [3, 1, 4, 2], [3, 1, 3, 3]
    for numbers in puzzles:
        groups = (some for size in range(len(numbers)) for some in combinations(numbers, size))
        splits = any(2 * sum(some) == sum(numbers) for some in groups)
        jobs = mirrored(numbers) if machines == 2 else in_a_row(numbers, machines)
        stages = len(numbers) * (2 if machines == 2 else 1)
        assert fewest_late(jobs, machines) == 4 * stages + (not splits), numbers
