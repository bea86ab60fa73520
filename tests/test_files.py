"""Small files with known answers, each for one kind of trouble, from the file to the verdict."""

import io
from pathlib import Path

import pytest

import edsched
from edsched.io.results import read_schedule, write_schedule

STORED = Path(__file__).parent / "stored"
HUGE = 17 * 10**17


def read(*rows, **options):
    lines = ["release,deadline,length", *(",".join(map(str, row)) for row in rows)]
    return edsched.read_jobs(io.StringIO("\n".join(lines) + "\n"), **options)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("rows", "machines", "on_time"),
    [
        pytest.param([(0, 6, 3), (1, 4, 3)], 1, 2, id="a job must be split"),
        pytest.param([(0, 6, 6), (2, 3, 0)], 1, 2, id="a job of no length"),
        pytest.param([(0, 3, 2)] * 3, 2, 3, id="a job must change machines"),
        pytest.param([(0.1, 0.3, 0.2)], 1, 1, id="decimals"),
        pytest.param([(0, 2, 3), (0, 5, 3), (9, 7, 3)], 1, 1, id="impossible rows"),
        pytest.param([], 1, 0, id="nothing to do"),
    ],
)
def test_known_answers(tmp_path, rows, machines, on_time, method):
    jobs = read(*rows)
    result = edsched.solve(jobs, machines=machines, method=method)
    assert (result.n_on_time, result.optimal) == (on_time, True)
    for name in "plan.csv", "plan.json", "plan.xlsx":
        write_schedule(tmp_path / name, jobs, result.schedule)
        report = edsched.verify(jobs, read_schedule(tmp_path / name, jobs, machines))
        assert report and report.n_on_time == on_time


def test_a_job_of_no_length_uses_no_machine():
    assert edsched.solve(read((0, 6, 6), (2, 3, 0))).pieces.job.tolist() == [0]


@pytest.mark.parametrize("method", ["ed", "ed-drop", "vakhania", "admit", "auto", "exact"])
def test_an_arrival_that_interrupts_nothing_is_no_preemption(method):
    result = edsched.solve(read((0, 6, 3), (1, 6, 3)), method=method)
    assert (result.n_on_time, result.schedule.preemptions) == (2, 0)


def test_impossible_rows_are_named_with_their_reasons():
    summary = str(edsched.solve(read((0, 2, 3), (0, 5, 3), (9, 7, 3))))
    assert "Job 1 cannot fit its own window" in summary
    assert "Job 3 is due 2 before its release" in summary


def test_huge_integers_stay_exact():
    result = edsched.solve(read((HUGE, HUGE + 3, 3), (HUGE + 3, HUGE + 6, 3), (HUGE, HUGE + 5, 3)))
    assert result.n_on_time == 2
    assert result.pieces.end.tolist() == [HUGE + 3, HUGE + 6]


def test_the_night_when_the_clocks_go_forward():
    night = "2023-03-26 01:30", "2023-03-26 03:30", "90min"
    assert edsched.solve(read(night, timezone="Europe/Zurich")).n_late == 1
    assert edsched.solve(read(night)).n_late == 0


def test_a_duration_over_a_day():
    lengths = read(("0s", "30h", "27:00:00")).to_frame()["length"]
    assert lengths.dt.total_seconds().tolist() == [97_200]


def test_a_marker_for_unknown_is_refused_or_skipped():
    rows = (0, 5, 2), (0, 5, -1), (0, 5, 2)
    with pytest.raises(edsched.InputError, match="line 3"):
        read(*rows)
    with pytest.warns(UserWarning, match="1 bad row"):
        assert read(*rows, skip_bad_rows=True).name.tolist() == ["1", "3"]


def test_integer_times_get_a_numeric_axis():
    picture = edsched.solve(read((0, 6, 3), (1, 4, 3))).plot()
    picture.canvas.draw()
    labels = [label.get_text() for label in picture.axes[0].get_xticklabels()]
    assert labels and all(label.lstrip("−-").isdigit() for label in labels)


def test_the_charging_workbook(shared_data):
    jobs = edsched.read_jobs(
        shared_data / "epfl_Session_data.xlsx",
        release="Arrival",
        deadline="Departure",
        length="Energy (Wh)*0.024s",
        name="Session",
    )
    result = edsched.solve(jobs)
    assert (result.n_on_time, result.optimal) == (1877, True)
    assert "Job 1864 cannot fit its own window" in str(result)


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@pytest.mark.parametrize("kind", ["decimals", "durations", "zoned"])
def test_stored_files_keep_opening(kind, suffix):
    """These were written by `solve --out --late`. Add new ones beside them; change none."""
    jobs = edsched.read_jobs(STORED / f"{kind}.csv")
    report = edsched.verify(jobs, read_schedule(STORED / f"{kind}.plan.{suffix}", jobs, 1))
    assert report and report.on_time.tolist() == [True, True, False]
    late = edsched.read_jobs(STORED / f"{kind}.late.{suffix}")
    assert late.to_frame().values.tolist() == jobs.to_frame().values.tolist()[2:]


@pytest.mark.filterwarnings("ignore:Each job takes", "ignore:Skipped 1 bad row")
@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
def test_stored_files_of_wide_jobs_keep_opening(suffix):
    jobs = edsched.read_jobs(STORED / "wide.csv")
    report = edsched.verify(jobs, read_schedule(STORED / f"wide.plan.{suffix}", jobs, 4))
    assert report and report.on_time.tolist() == [True, True, False]
    late = edsched.read_jobs(STORED / f"wide.late.{suffix}")
    assert late.to_frame().values.tolist() == jobs.to_frame().values.tolist()[2:]
    ran = edsched.read_jobs(
        STORED / f"wide.outcomes.{suffix}", length="end - start", slack="wait", skip_bad_rows=True
    )
    assert ran.name.tolist() == ["render", "index"] and (ran.length == jobs.length[:2]).all()


def test_the_stored_rota_keeps_opening():
    rota = edsched.read_capacity(STORED / "weekly.capacity.csv")
    assert rota.overtime and rota.machines.tolist() == [4, 2, 0, 1, 0]
    assert rota.wall_times() == ["Mon 09:00", "Mon 13:00", "Mon 17:00", "Fri 09:00", "Fri 12:30"]
