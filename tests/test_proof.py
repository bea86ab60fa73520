"""Proof files: ours are confirmed by the printed checker, and no tampering gets past it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import edsched
from edsched import Capacity, InputError, Jobs
from edsched.bounds import checker
from edsched.bounds.bound import upper_bound
from edsched.bounds.certificate import Tolls
from edsched.bounds.checker import Refuted
from edsched.bounds.proof import confirmed, proof_of
from edsched.model.checks import brute_force
from edsched.model.instances import random_jobs
from edsched.model.problem import problem_of

STORED = Path(__file__).parent / "stored"
SPLIT, SHIFTS = Jobs([0, 1], [6, 4], 3), Capacity([0, 5.5], [1, 2])


def saved(path, jobs, machines, preempt=True):
    problem = problem_of(jobs, machines, preempt)
    proof = proof_of(problem, upper_bound(problem.jobs, problem.machines, preempt=preempt))
    proof.save(path)
    return proof


def by_tolls():
    """A proof that one of two jobs is late without pauses, which rests on its tolls alone."""
    problem = problem_of(SPLIT, SHIFTS, preempt=False)
    tolls = Tolls(np.array([20, 40]), np.array([2]), 2)
    certificate = upper_bound(problem.jobs, problem.machines)
    return proof_of(problem, replace(certificate, tolls=tolls, part_bound=np.array([1])))


def standalone(path):
    """Run a copy of the checker in a Python that sees no installed package."""
    copy = shutil.copy(checker.__file__, path.parent)
    return subprocess.run([sys.executable, "-I", "-S", copy, path], capture_output=True, text=True)


def test_the_checker_runs_alone(tmp_path):
    path, jobs = tmp_path / "proof.json", random_jobs(40, 2, length=(1, 29), weights=(1, 9))
    bound = saved(path, jobs, 2).bound
    stated = json.loads(path.read_text())
    assert stated["bound"] == bound < jobs.weight.sum()
    assert (done := standalone(path)).returncode == 0 and f"than {bound} on" in done.stdout
    for text in json.dumps(stated | {"bound": bound - 1}), "[1, 2", "{}":
        path.write_text(text)
        assert (done := standalone(path)).returncode == 1 and done.stderr.startswith("Not conf")


@pytest.mark.parametrize(
    ("length", "slack", "machines", "most"),
    [("170ms", "3ms", 1, 16_854), ("800ms", "2ms", 4, 15_566)],
)
def test_the_bounds_of_the_real_log_are_confirmed(
    shared_data, tmp_path, length, slack, machines, most
):
    log, path = shared_data / "AzureLLMInferenceTrace_conv.csv", tmp_path / "proof.json"
    jobs = edsched.read_jobs(
        log, release="TIMESTAMP", length=length, slack=f"GeneratedTokens*{slack}"
    )
    certificate = upper_bound(jobs, machines) if machines > 1 else None
    proof_of(problem_of(jobs, machines), certificate, theorem3=machines == 1).save(path)
    assert standalone(path).returncode == 0
    assert most - 22 * (machines > 1) <= confirmed(path, jobs, machines).bound <= most


def test_stored_proofs_keep_holding():
    jobs = edsched.read_jobs(STORED / "decimals.csv")
    assert confirmed(STORED / "decimals.proof.json", jobs, 1, True).bound == 5.5
    assert confirmed(STORED / "tolls.proof.json", SPLIT, SHIFTS, False).bound == 1
    jobs = edsched.read_jobs(STORED / "enumerated.csv")
    assert confirmed(STORED / "enumerated.proof.json", jobs, 1).bound == brute_force(jobs, 1).value


def test_a_proof_holds_for_its_own_problem_only(tmp_path):
    by_tolls().save(path := tmp_path / "proof.json")
    assert "up to 2 machines, without pauses" in str(confirmed(path, SPLIT))
    for other in [
        (SPLIT, SHIFTS, True),
        (SPLIT, 2, False),
        (SPLIT, Capacity([0, 4.5], [1, 2]), False),
        (SPLIT.take([1, 0]), SHIFTS, False),
        (SPLIT.take([0]), SHIFTS, False),
        (Jobs([0, 1], [7, 4], 3), SHIFTS, False),
        (Jobs([0, 1], [6, 4], 3, weight=0.1), SHIFTS, False),
    ]:
        with pytest.raises(Refuted):
            confirmed(path, *other)
    path.write_text(path.read_text().replace('"preempt": false', '"preempt": true'))
    with pytest.raises(Refuted, match="only 2"):
        confirmed(path, SPLIT)


def test_decimal_weights_are_written_exactly(tmp_path):
    jobs = Jobs(0, 2, 1, weight=[Decimal("4000000.000000001"), Decimal("5000000.000000002"), 0])
    saved(path := tmp_path / "proof.json", jobs, 1)
    assert '"bound": 9000000.000000003,' in path.read_text()
    assert confirmed(path, jobs).worth == 9_000_000_000_000_003


def places(value, at=()):
    """Every place in a JSON value, as the keys that lead there."""
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield (*at, key)
        yield from places(value[key], (*at, key))


@pytest.mark.parametrize("name", ["decimals", "tolls"])
def test_no_change_to_a_file_proves_too_much_or_crashes(tmp_path, name):
    """Each entry in turn is deleted or replaced, in a proof that claims less than the optimum."""
    jobs = SPLIT if name == "tolls" else edsched.read_jobs(STORED / "decimals.csv")
    machines, best = (SHIFTS, 1) if name == "tolls" else (1, 5.5)
    text, path, outcomes = (STORED / f"{name}.proof.json").read_text(), tmp_path / "p.json", set()
    odd = [
        -1,
        0,
        1,
        7,
        10**30,
        -(10**30),
        0.5,
        1e308,
        float("nan"),
        "1",
        "\x1b",
        None,
        True,
        [],
        {},
    ]
    for *parents, last in places(json.loads(text)):
        for value in [*odd, [[]], ...]:
            stated = inner = json.loads(text) | {"bound": best - 0.1}
            for key in parents:
                inner = inner[key]
            inner.pop(last) if value is ... else inner.__setitem__(last, value)
            path.write_text(json.dumps(stated))
            try:
                assert confirmed(path, jobs, machines).bound >= best and last == "bound"
            except (Refuted, InputError) as error:
                assert str(error).isprintable() and len(str(error)) < 400
                outcomes.add(type(error))
    assert outcomes == {Refuted, InputError}


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xfe\0", b"[" * 10**6, b"9" * 10**5, b"a,b\n", b'{"format": "edsched proof"}'],
    ids=range(6),
)
def test_what_is_no_proof_is_refused(tmp_path, content):
    (tmp_path / "p.json").write_bytes(content)
    with pytest.raises(InputError, match="proof"):
        confirmed(tmp_path / "p.json", SPLIT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 1.0', "decimal point"),
        ('"version": 1', '"version": 4', "version 4"),
        ('"version": 1', '"version": 1,', "line 3"),
        ("edsched proof", "something", '"format"'),
    ],
)
def test_a_retyped_file_is_refused_with_the_cause(tmp_path, old, new, message):
    text = (STORED / "tolls.proof.json").read_text()
    (path := tmp_path / "p.json").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        confirmed(path, SPLIT)


def test_a_vast_exponent_is_answered(tmp_path):
    text = (STORED / "tolls.proof.json").read_text()
    (path := tmp_path / "p.json").write_text(text.replace('"bound": 1', '"bound": 1e999999999'))
    assert confirmed(path, SPLIT).bound == 2
    path.write_text(text.replace('"bound": 1', '"bound": 1e-999999999'))
    with pytest.raises(Refuted):
        confirmed(path, SPLIT)


@pytest.mark.parametrize("preempt", [True, False])
@pytest.mark.parametrize("machines", [1, 2, Capacity([0, 40, 60], [2, 0, 1])], ids=range(3))
def test_every_result_has_a_proof_that_holds(tmp_path, machines, preempt):
    path, plain = tmp_path / "proof.json", random_jobs(20, 2, length=(1, 29), weights=(1, 9))
    tiny = Jobs(*plain.ticks, weight=plain.worth * 1e-12)
    for jobs in random_jobs(20, 2), tiny:
        best = edsched.solve(jobs, machines=machines, method="exact", preempt=preempt)
        assert best.optimal and ("CP-SAT" in str(best)) == (best.bound < best.proof.bound)
        for method in "ed-drop", "auto":
            result = edsched.solve(jobs, machines=machines, method=method, preempt=preempt)
            assert result.proof.bound == result.bound >= best.value > 0
            for each in result, best:
                each.proof.save(path)
                assert confirmed(path, jobs, machines, preempt).bound == each.proof.bound


def test_a_stored_proof_of_wide_jobs_keeps_holding(tmp_path):
    with pytest.warns(UserWarning, match="nodes"):
        jobs = edsched.read_jobs(STORED / "wide.csv")
    assert confirmed(STORED / "wide.proof.json", jobs, 4).bound == 2
    assert "Confirmed" in standalone(Path(shutil.copy(STORED / "wide.proof.json", tmp_path))).stdout
    with pytest.raises(Refuted, match="width"):
        confirmed(STORED / "wide.proof.json", Jobs(jobs.release, jobs.deadline, jobs.length))


def test_a_stored_proof_of_a_job_without_a_deadline_keeps_holding():
    jobs, shifts = edsched.read_jobs(STORED / "endless.csv"), Capacity([0, 4, 6], [1, 0, 1])
    assert confirmed(STORED / "endless.proof.json", jobs, shifts).bound == 2
    assert confirmed(STORED / "endless.proof.json", jobs).bound == 2


def test_a_stand_in_that_binds_proves_nothing(tmp_path):
    shifts = Capacity([0, 3, 4, 7, 100], [1, 0, 1, 0, 1])
    bound = edsched.solve(Jobs(0, 5, 5), machines=shifts, preempt=False)
    bound.proof.save(path := tmp_path / "proof.json")
    assert confirmed(path, Jobs(0, 5, 5), shifts).bound == 0
    with pytest.raises(Refuted, match="only 1"):
        confirmed(path, Jobs(0, float("inf"), 5), shifts)


def test_a_proof_without_overtime_does_not_hold_with_it(tmp_path):
    call, path = Jobs(8, 20, 5), tmp_path / "proof.json"
    strict, lenient = (Capacity([0, 10], [1, 0], overtime=each) for each in (False, True))
    edsched.solve(call, machines=strict, preempt=False).proof.save(path)
    assert confirmed(path, call, strict).bound == 0
    with pytest.raises(Refuted, match="overtime"):
        confirmed(path, call, lenient)
    edsched.solve(call, machines=lenient).proof.save(path)
    assert confirmed(path, call, lenient).bound == 1
