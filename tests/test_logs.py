"""Logs as people bring them, each with its right answer, and what may be said about them."""

import io
import json
import random
import re
import zipfile
from contextlib import suppress
from datetime import date, datetime, timedelta
from fractions import Fraction
from operator import itemgetter
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from typer.testing import CliRunner

import edsched
from edsched.cli.app import app
from edsched.cli.options import JobFile
from edsched.io.capacities import read_capacity
from edsched.io.read import load_jobs
from edsched.io.results import write_late, write_schedule
from edsched.model.capacity import supply_for
from edsched.model.checks import refusal
from edsched.model.messages import InputError

LOGS, STORED = Path(__file__).parent / "logs", Path(__file__).parent / "stored"
MINUTE, HOUR = 60, 3600


def load(text, **options):
    return load_jobs(io.BytesIO(text) if isinstance(text, bytes) else io.StringIO(text), **options)


def lengths(loaded):
    return (loaded.jobs.ticks.length / 10**loaded.jobs.clock.places).tolist()


def windows(loaded):
    release, deadline, _ = loaded.jobs.ticks
    return ((deadline - release) / 10**loaded.jobs.clock.places).tolist()


CHARGE = {"release": "plugged", "deadline": "wishes.0.leave", "length": "kWh / 7.2 * 1h"}
TOKENS = {"length": "read*0.5ms + written*25ms", "slack": "250ms"}
BY_NUMBER = {"no_header": True, "release": "#1", "length": "#2", "deadline": "#3"}
NO_LIMIT = {"within": "Timelimit", "never": "Partition_Limit"}
CI = {"length": "completed_at - started_at", "slack": "2min"}

# The file, its options, the lengths in seconds, how many are on time, and the one note if any.
ANSWERS = [
    ("builds.json", CI, [300, 90, 720], 2, None),
    ("tokens.csv", TOKENS, [1.6, 0.19, 4.3], 2, None),
    ("charging.json", CHARGE, [90 * MINUTE, 3 * HOUR], 1, None),
    ("errors.csv", {"slack": 2, "where": "status == 'ok'"}, [5, 6], 1, None),
    ("errors.csv", {"slack": 2}, [5, 0, 6, 0, 0], 4, "3 jobs of 5 have no length"),
    ("steps.sacct", {"slack": "5min"}, [45 * MINUTE, 130 * MINUTE], 1, "3 job steps"),
    ("ruled.sacct", {"slack": "5min"}, [900, 48.5 * HOUR, 2400], 2, None),
    ("blank.sacct", {"length": "Elapsed", "slack": "1h"}, [1500, 3000], 2, "without an estimate"),
    ("blank.sacct", {"slack": "1h", "delimiter": " "}, [1500, 3000], 2, "without an estimate"),
    ("running.squeue", {"length": "TIME", "within": "3h"}, [450, 140 * MINUTE, 45], 3, None),
    ("unlimited.sacct", NO_LIMIT, [9 * HOUR, 1200, 5400], 3, None),
    ("small.swf", {"slack": 60}, [240, 180, 500], 2, None),
    ("small.swf", {"release": 2, "length": 4, "slack": 60}, [4] * 3, 3, "No column"),
    ("bare.csv", BY_NUMBER, [45, 30, 25], 2, None),
    ("nginx.log", {"length": "50ms", "within": "1s"}, [0.05] * 3, 3, "Spread"),
    ("nginx.log", {"length": "last", "within": "1s"}, [0.31, 0.064, 1.25], 2, "Spread"),
    ("nginx.log", {"length": "#10*1s", "within": "1s"}, [0.31, 0.064, 1.25], 2, "Spread"),
    ("nights.csv", {}, [90 * MINUTE, 5 * HOUR, 150 * MINUTE], 3, "2 windows as overnight"),
    ("parallel.csv", {"slack": 10, "width": 1}, [70, 40, 55], 1, None),
]

# The same kinds of log, in a folder beside the checkout.
SESSIONS = {
    "release": "connectionTime",
    "deadline": "userInputs.0.requestedDeparture",
    "length": "kWhDelivered / 6.6 * 1h",
}
TWO_TERMS = {"length": "prompt_tokens*0.2ms + output_tokens*20ms", "slack": "500ms"}
SHARED_ANSWERS = [
    ("ci_jobs.json", CI, [240, 600, 360], 1, None),
    ("two_terms.csv", TWO_TERMS, [1.8, 8.04, 1.6], 1, None),
    ("nested.json", SESSIONS, [2 * HOUR] * 2, 1, None),
    ("failed_rows.csv", {"slack": 1, "where": "status == 'ok'"}, [4, 4], 1, None),
    ("failed_rows.csv", {"slack": 1}, [4, 4, 0, 0, 0, 0], 5, "4 jobs of 6 have no length"),
    ("sacct_steps.txt", {"slack": "5min"}, [HOUR, 1800], 2, "4 job steps"),
    ("sacct_aligned.txt", {"slack": "5min"}, [HOUR, 1200, 26 * HOUR], 2, None),
    ("aligned_blank_cell.txt", {"length": "Elapsed", "slack": "2h"}, [HOUR] * 2, 2, "estimate"),
    ("squeue.txt", {"length": "TIME", "within": "2h"}, [240, 750, 65 * MINUTE], 3, None),
    ("no_limit.txt", NO_LIMIT, [HOUR, 6 * HOUR, 0], 3, None),
    ("cluster.swf", {"slack": 60}, [600] * 3, 1, None),
    ("no_header.csv", BY_NUMBER, [600] * 3, 1, None),
    ("access.log", {"length": "50ms", "within": "1s"}, [0.05] * 3, 3, "Spread"),
    ("access.log", {"length": "last", "within": "1s"}, [0.12, 0.45, 0.003], 3, "Spread"),
    ("overnight.csv", {}, [4 * HOUR, 3 * HOUR, 2 * HOUR], 3, "2 windows as overnight"),
]


def check_log(path, options, seconds, on_time, note):
    loaded = load_jobs(path, **options)
    assert lengths(loaded) == seconds
    assert edsched.solve(loaded.jobs).n_on_time == on_time
    assert [note in each for each in loaded.jobs.notes] == [True] * bool(note)


@pytest.mark.parametrize("answer", ANSWERS, ids=itemgetter(0))
def test_logs_as_they_are(answer):
    check_log(LOGS / answer[0], *answer[1:])


@pytest.mark.parametrize("answer", SHARED_ANSWERS, ids=itemgetter(0))
def test_logs_beside_the_checkout(shared_data, answer):
    check_log(shared_data.parent / "logs" / answer[0], *answer[1:])


# A log beside the checkout, the options of `size --method fcfs`, and the jobs and machines.
SIZED = [
    ("milliseconds.csv --slack 100ms", 50, 20),
    ("nginx_end_stamps.log --slack 2s", 5, 5),
    ("nginx_retry_kv.log --length rt*1s --slack 100ms --spread 0", 3, None),
    ("sacct_cut_ids.txt --slack 1min", 2, 2),
    ("sacct_eligible.txt --slack 30min", 3, 1),
    ("sacct_requeued.txt --slack 5min", 2, None),
    ("sacct_quotes.txt --slack 1min", 3, None),
    ("parts.swf --slack 60", 2, None),
    ("weekday.csv --release #1 --length #2*1s --slack 20s", 3, None),
    ("iis.log --release date+time --length time-taken*1ms --within 1s", 2, None),
    ("pbs.log --release qtime --length end-start --slack 600", 2, None),
    ("haproxy.log --within 1s", 2, None),
    ("jaeger.json --release startTime --length duration --slack 10", 2, None),
    ("two_lists.json --sheet week2", 2, None),
    ("killed.csv --length min(runtime,walltime) --slack 30", 2, None),
    ("airflow_slots.csv --release queued_dttm --length duration*1s --slack 1min", 2, 6),
    ("batsim_res.json --release subtime --length walltime --slack 0", 2, 8),
]
ASKED = [
    ("size milliseconds.csv --length duration_ms/1000 --slack 100ms", "has its unit already"),
    ("solve two_offsets.csv --capacity office_hours.csv --deadline deadline+1h", "--timezone"),
    ("size nginx_three_times.log --slack 100ms", "could be the length"),
]


@pytest.fixture
def in_logs(shared_data, monkeypatch):
    monkeypatch.chdir(shared_data.parent / "logs")
    return lambda words: CliRunner().invoke(app, words.split())


@pytest.mark.parametrize(("words", "jobs", "machines"), SIZED)
def test_logs_are_sized_as_they_are(in_logs, words, jobs, machines):
    answer = json.loads(in_logs(f"size {words} --method fcfs --json").stdout)
    assert answer["jobs"] == jobs and machines in (None, answer["machines"])


@pytest.mark.parametrize(("words", "question"), ASKED)
def test_logs_with_two_readings_are_refused(in_logs, words, question):
    assert question in str(in_logs(words).exception)


def test_a_call_in_hand_is_finished_in_overtime(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("calls.csv").write_text("name,arrival,length\nlong,2025-03-03 16:55,10min\n")
    Path("hours.csv").write_text("time,machines\n09:00,1\n17:00,0\n")
    words = "solve calls.csv --slack 20s --capacity hours.csv --no-preempt --outcomes o.csv"
    for more, start in ("--method fcfs", "04T09:00"), ("--overtime", "03T16:55"):
        assert CliRunner().invoke(app, f"{words} {more}".split()).exit_code == 0
        assert Path("o.csv").read_text().split(",")[7] == f"2025-03-{start}:00"
    assert "--capacity" in str(CliRunner().invoke(app, "solve calls.csv --overtime").exception)


def test_sizing_a_log_does_not_hide_an_unanswered_call():
    calls = "arrival_s,duration_s\n0,900\n" + "".join(f"{100 * k},45\n" for k in range(1, 5))
    words = ["size", "-", "--slack", "20s", "--share", "0.8"]
    printed = CliRunner().invoke(app, words, input=calls, catch_exceptions=False).stdout
    assert re.search(r"^ +fcfs +2 ", printed, re.MULTILINE) and "1 machine can" in printed


def test_slurm_jobs_are_named_by_id_only_where_names_repeat():
    assert load_jobs(LOGS / "ruled.sacct", slack=0).jobs.name[0] == "mesh"
    text = (LOGS / "steps.sacct").read_text()
    for changed in text, text.lower(), text.replace("render", ""), text.replace("|", ","):
        assert load(changed, slack=0).jobs.name.tolist() == ["9140", "9152"]


def test_squeue_as_it_prints():
    text = (
        "Mon Mar  3 10:00:00 2025\n"
        "   JOBID     NAME ST       TIME TIME_LIMIT         SUBMIT_TIME NODELIST(REASON)\n"
        "     701   my job  R       4:00       2-12 2025-03-03T09:00:00 n[1,4]\n"
        "   702_1   my job PD    1:05:00  UNLIMITED 2025-03-03T09:00:00 (Nodes are down)\n"
    )
    loaded = load(text, within="TIME_LIMIT")
    assert lengths(loaded) == [240, 3900] and windows(loaded)[0] == 60 * HOUR
    assert loaded.jobs.name.tolist() == ["701", "702_1"]


def test_aligned_tables_of_any_layout():
    rng = random.Random(0)
    for _ in range(150):
        count = rng.randint(2, 5)
        minutes = [rng.randrange(1, 10 ** rng.randint(1, 5)) for _ in range(count)]
        columns = [
            [rng.choice(["arrival", "Submit time"]), *["2025-03-03 09:30:00"] * count],
            [rng.choice(["length", "Run time"]), *(f"{each}min" for each in minutes)],
            ["remark", "seen", *rng.choices(["", "ok", "a bit slow"], k=count - 1)],
            ["limit", "1:00:00", *rng.choices(["", "2:00:00"], k=count - 1)],
        ]
        rng.shuffle(columns)
        ruled = rng.random() < 0.3
        for cells in columns:
            width, pad = max(map(len, cells)), rng.choice([str.ljust, str.rjust])
            cells[:] = [pad(cell, width) for cell in [cells[0], *["-" * width] * ruled, *cells[1:]]]
        text = "\n".join(map((" " * rng.randint(1 if ruled else 2, 4)).join, zip(*columns)))
        loaded = load(text, slack=0)
        assert lengths(loaded) == [MINUTE * each for each in minutes], text
        assert (loaded.jobs.release == np.datetime64("2025-03-03T09:30")).all(), text


def test_unknown_values_in_the_standard_workload_format():
    text = (LOGS / "small.swf").read_text().replace("180", " -1")
    assert "line 4, column 'Run Time (s)': '-1' stands for" in refusal(load, text, slack=60)
    assert load(text, slack=60, where="Run Time >= 0").jobs.name.tolist() == ["1", "3"]
    assert "--never -1" in refusal(load, text, length=1, slack="Average CPU Time Used")
    assert windows(load(text, length="1min", within="requested_time")) == [300, 300, 1200]


def test_the_summary_counts_what_the_filter_left_out():
    source = JobFile(str(LOGS / "errors.csv"), {"slack": "1", "where": "status != 'ok'"})
    assert source.read().name.tolist() == ["2", "4", "5"]
    assert "leaving out 2 rows by --where" in source.summary


def test_a_filter_runs_before_rows_are_judged():
    text = "r,p,status\n0,4,ok\n1,,failed\n2,soon,failed\n3,5,ok\n"
    assert lengths(load(text, slack=1, where="status == 'ok'")) == [4, 5]
    loaded = load(text, slack=1, where="p > 0")
    assert lengths(loaded) == [4, 5] and "2 rows in which --where cannot" in loaded.jobs.notes[0]


def test_rows_that_a_filter_leaves_out_still_settle_a_doubt():
    options = {"slack": 0, "where": "status == 'ok'"}
    assert lengths(load("r;p;status\n0;1,250;ok\n0;2,5;no\n", **options)) == [1.25]
    assert lengths(load("r;p;status\n0;1,250;ok\n0;2.5;no\n", **options)) == [1250]
    assert lengths(load("r;p;status\n0,5;1,250;ok\n0;2.5;no\n", **options)) == [1.25]
    dated = load("r,p,status\n01/02/2024,1h,ok\n13/02/2024,1h,no\n", **options)
    assert dated.jobs.release[0] == np.datetime64("2024-02-01")


@pytest.mark.parametrize("method", ["ed", "ed-drop", "fcfs", "admit", "auto"])
def test_no_deadline_never_binds(method):
    rng = random.Random(0)
    rows = [
        (rng.randrange(20), rng.choice([9, "inf", "Never"]), rng.randrange(9)) for _ in range(12)
    ]
    loaded = load("r,within,p\n" + "\n".join(",".join(map(str, row)) for row in rows))
    assert loaded.jobs.endless.tolist() == [within != 9 for _, within, _ in rows]
    assert edsched.solve(loaded.jobs, method=method).on_time[loaded.jobs.endless].all()


def test_ways_to_have_no_deadline():
    assert "--never ''" in refusal(load, "r,d,p\n0,,3\n0,9,1")
    assert windows(load("r,d,p\n0,,3\n0,9,1", never="")) == [13, 9]
    assert windows(load("r,p\n2024-01-01,1h", deadline="never")) == [HOUR]
    assert windows(load("r,p,t\n0s,1h,UNLIMITED\n0s,1h,2h", slack="t - p")) == [4 * HOUR, 2 * HOUR]
    assert windows(load_jobs(pd.DataFrame({"r": 0, "d": [np.inf, 2.5], "p": 1}))) == [5, 2.5]
    assert "is not a number" in refusal(load, "r,d,p\n0,9,inf\n0,9,1")


def test_minutes_and_seconds():
    text = "r,p\n0s,4:00\n0s,1:05:00\n"
    assert "--durations mm:ss" in load(text, slack=0).jobs.notes[0]
    settled = load(text, slack="0:30", durations="mm:ss")
    assert windows(settled) == [270, 3930] and not settled.jobs.notes


def test_lines_above_the_header_that_look_like_data():
    assert "--no-header" in load("0,5\nr,p\n1,5", slack=1).jobs.notes[0]
    assert "--no-header" in load("0,5\n1,5", release="#1", length="#2", slack=1).jobs.notes[0]
    assert lengths(load("sep=;\n5;600;660", **BY_NUMBER)) == [600]
    assert not load("Week 12\nr,p\n1,5", slack=1).jobs.notes


def test_formulas_agree_with_fractions():
    rng = random.Random(0)

    def formula(depth):
        if not depth:
            return rng.choice(["a", "b", "c", "3", "0.7"])
        return f"({formula(depth - 1)} {rng.choice('+-*/')} {formula(rng.randrange(depth))})"

    for _ in range(150):
        rows = [[f"{rng.uniform(-99, 99):.{rng.choice([0, 2, 13])}f}" for _ in "abc"] for _ in "12"]
        text, expression = "a,b,c\n" + "\n".join(map(",".join, rows)), formula(3)
        exact = re.sub(r"[\d.]+", r"Fraction('\g<0>')", expression)
        try:
            names = [{"Fraction": Fraction} | dict(zip("abc", map(Fraction, row))) for row in rows]
            wanted = [eval(exact, each) for each in names]
        except ZeroDivisionError:
            assert "zero" in refusal(load, text, release=expression, length=1, slack=0)
            continue
        middle = f"{float(sum(wanted) / 2):.6f}"
        kept = load(text, release=0, length=1, slack=0, where=f"{expression} < {middle}").jobs
        assert kept.name.tolist() == [str(k + 1) for k in (0, 1) if wanted[k] < Fraction(middle)]
        if max(map(abs, wanted)) < 10**6:
            jobs = load(text, release=expression, length=1, slack=0).jobs
            read = map(Fraction, jobs.clock.time_text(jobs.ticks.release))
            assert all(abs(a - b) <= Fraction(1, 10**9) for a, b in zip(read, wanted)), expression


@pytest.mark.parametrize("note", ["", 'a 5" disk'], ids=["by Arrow", "row by row"])
def test_a_long_log(note):
    rng, rows = np.random.default_rng(0), 100_000
    arrival, tokens = rng.integers(0, 10**8, rows), rng.integers(0, 10 ** rng.integers(1, 6, rows))
    ok = rng.random(rows) < 0.8
    ok[-1] = True
    lines = [
        f"{ms // 1000}.{ms % 1000:03},{count},{'ok' if good else 'failed'},"
        for ms, count, good in zip(arrival.tolist(), tokens.tolist(), ok.tolist())
    ]
    lines[-2] += note
    text = "\n".join(["arrival_s,tokens,status,note", *lines])
    options = {"length": "tokens*7ms + 1ms", "slack": "999ms", "where": "status == 'ok'"}
    jobs = load(text, **options).jobs
    release, deadline, length = jobs.ticks
    assert jobs.clock.places == 3 and np.array_equal(jobs.name.astype(int), np.flatnonzero(ok) + 1)
    assert np.array_equal(release + 1000 * jobs.clock.origin, arrival[ok])
    assert np.array_equal(length, 7 * tokens[ok] + 1) and (deadline == release + length + 999).all()
    assert f"line {rows + 2}," in refusal(load, text + "\n1,many,ok,", **options)


def test_rounding_keeps_what_fits(tmp_path):
    thirds = "r,d,p,n\n" + "0,2,0.6666666666666666,2\n" * 3
    for options in {}, {"length": "n / 3"}:
        assert edsched.solve(load(thirds, **options).jobs).n_on_time == 3
    tiny = load("r,d,p,weight\n0,1,1,1e-12\n0,1,1,5e-12").jobs
    write_late(tmp_path / "late.csv", tiny, [0, 1], ["no room"] * 2)
    assert load_jobs(tmp_path / "late.csv").jobs.weight.tolist() == [1e-12, 5e-12]


def test_quotients_leave_room_for_many_machines():
    rows = "".join(f"{2000 + k % 9}-01-01,10,7\n" for k in range(200))
    loaded = load("r,kWh,kW\n" + rows, length="kWh / kW * 1h", within="8h")
    assert supply_for(loaded.jobs, 200).peak == 200 and "6 decimal places" in loaded.jobs.notes[0]
    assert lengths(loaded)[0] == 5142.857142


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_the_end_of_the_calendar_in_a_zone(tmp_path, zone):
    text = "r,d,p\n2024-01-01 08:00,9999-12-31 23:59:59,1h\n"
    jobs = load(text, timezone=zone).jobs
    assert "9999-12-31T" in repr(jobs) and edsched.solve(jobs).n_on_time == 1
    assert jobs.deadline[0].year == 9999 and "9999" in str(jobs.to_frame())
    write_late(tmp_path / "late.csv", jobs, [0], ["no room"])
    assert windows(load_jobs(tmp_path / "late.csv")) == windows(load(text, timezone=zone))


def workbook(*rows, epoch=None, layout=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    if layout:
        book.active["C2"].number_format = layout
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as given,
        zipfile.ZipFile(out := io.BytesIO(), "w") as to,
    ):
        for name in given.namelist():
            to.writestr(name, re.sub(old, new, given.read(name)))
    return out.getvalue()


@pytest.mark.parametrize("layout", [None, "h:mm", "[h]:mm"])
def test_a_zero_that_stands_for_an_uncomputed_formula(layout):
    """XlsxWriter stores 0 for each formula, and sets `fullCalcOnLoad`, as openpyxl does."""
    data = workbook(["r", "d", "p"], [0, 0, "=B2-A2"], layout=layout)
    zero = edited(data, rb"<v ?/>|<v></v>", b"<v>0</v>")
    assert "no saved result" in refusal(load, zero)
    assert lengths(load(edited(zero, rb'fullCalcOnLoad="1"', b""))) == [0]


def test_a_workbook_that_counts_from_1904():
    data = workbook(["r", "d", "p"], [43890, 43892, 1.25], epoch=CALENDAR_MAC_1904, layout="h:mm")
    loaded = load(data, epoch="excel")
    assert loaded.jobs.release[0] == np.datetime64("2024-03-01") and lengths(loaded) == [30 * HOUR]


def test_deadlines_without_a_time_of_day_in_any_format():
    row = [datetime(2024, 3, 1, 8), date(2024, 3, 2), timedelta(hours=1)]
    frame = pd.DataFrame([row], columns=[*"rdp"]).astype({"d": "M8[s]"})
    for loaded in load(workbook([*"rdp"], row)), load_jobs(frame):
        assert "start of its day" in loaded.jobs.notes[0]


def test_writing_reports_its_progress(tmp_path):
    count, shares = 40_000, []
    jobs = edsched.Jobs(np.arange(count), count, 1)
    schedule = edsched.Schedule(np.arange(count), 0, jobs.release, jobs.release + 1)
    write_schedule(tmp_path / "plan.xlsx", jobs, schedule, shares.append)
    assert len(shares) > 1 and shares == sorted(shares) and shares[-1] == 1


def test_the_stored_capacity_keeps_opening():
    vans = edsched.Jobs(["2025-03-03 20:00"] * 4, "2025-03-05 08:00", "1h")
    supply = supply_for(vans, read_capacity(STORED / "night.capacity.csv"))
    assert (supply.time[:5] / HOUR).tolist() == [0, 2, 6, 10, 26]
    assert supply.count[:5].tolist() == [0, 4, 1, 0, 4]


def test_a_capacity_is_read_with_the_options_of_the_jobs(tmp_path):
    (jobs := tmp_path / "jobs.csv").write_text("r,d,p\n1709280000,never,2h\n")
    (limits := tmp_path / "limits.csv").write_text("time,machines\n1709283600,0\n1709380000,1\n")
    jobs, capacity = JobFile(str(jobs), {"epoch": "unix"}).read_with_capacity(limits)
    assert supply_for(jobs, capacity).time.tolist() == [0, 100_000]
    assert edsched.solve(jobs, machines=capacity).n_on_time == 1


SPLINTERS = [
    *" \t\n\"'`|;,#()[]+-*/<>=!.:09é\0",
    "  ",
    "-1",
    "1e999",
    "9" * 25,
    "inf",
    "1h",
    "4:00",
]
SPLINTERS += [" and ", " or ", "not ", "#1", "#3", "2024-03-31", "0001-01-01", "/0", "1e-999", "''"]
OPTIONS = {
    "skip_bad_rows": [True],
    "no_header": [True],
    "timezone": ["America/New_York"],
    "epoch": ["unix", "excel"],
    "durations": ["mm:ss"],
    "delimiter": [" "],
    "never": ["", "-1", "0"],
    "weight": ["#1", "#2 / #3", "1 / 3"],
    "where": ["#1 != ''", "#2 > 0 or not #3 <= #2", "#2 >= '2025-03-03 09:00'", "#3 < 1h", "1 < 2"],
    "deadline": ["#2 + #3", "never", "#1 * 2 + 1h"],
}


def mangled(rng, text):
    for _ in range(rng.choice([0, 1, 1, 3])):
        at = rng.randrange(len(text) + 1)
        piece = rng.choice(
            ["", rng.choice(SPLINTERS), rng.choice(SPLINTERS), text[at : at + 9] * 2]
        )
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 1, 5, 10**6]) :]
    return text


def fuzz(seed):
    """Read a mangled log with mangled options. Whether that gave jobs."""
    rng = random.Random(seed)
    name, options, *_ = rng.choice(ANSWERS)
    text = mangled(rng, (LOGS / name).read_text())
    options = options | {
        key: rng.choice(OPTIONS[key]) for key in rng.sample([*OPTIONS], rng.randrange(3))
    }
    if "deadline" in options:
        options = {key: value for key, value in options.items() if key not in ("slack", "within")}
    if formulas := sorted({"length", "deadline", "where"} & {*options}):
        key = rng.choice(formulas)
        options[key] = mangled(rng, str(options[key]))
    with suppress(InputError):
        read_capacity(io.StringIO(mangled(rng, (STORED / "night.capacity.csv").read_text())))
    try:
        load(text, **options)
    except InputError as error:
        assert str(error).replace("\n", "").isprintable(), json.dumps([text, options])
        return False
    return True


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_any_input_gives_jobs_or_an_input_error():
    assert 200 < sum(map(fuzz, range(1200))) < 1000
