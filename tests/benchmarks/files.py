"""The section on files: a log read through a formula and a filter, and a workbook written."""

import os
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pandas as pd
from bench import Bench
from harness import Row, isolated, timed
from verdicts import Rows, best, judged

import edsched
from edsched.io.schedules import write_schedule

TURNS = 4  # for each reader, so that a slow spell of the computer cannot hit one alone
CORES = ("all cores", "one core") if hasattr(os, "sched_setaffinity") else ("all cores",)
OPTIONS = {
    "length": "prompt*0.2ms + output*20ms",
    "slack": "500ms",
    "where": "status == 'ok'",
}


def write_log(path: Path, n: int) -> Path:
    """Requests to a language model, of which a tenth failed."""
    rng = np.random.default_rng(0)
    columns = {
        "arrival_s": np.cumsum(rng.exponential(0.1, n)).round(3),
        "prompt": rng.integers(1, 8000, n),
        "output": rng.integers(1, 1000, n),
        "status": np.where(rng.random(n) < 0.9, "ok", "failed"),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def read(bench: Bench, path: Path, reader: str, cores: str) -> Row:
    if cores == "one core":
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    def work() -> Row:
        table = pd.read_csv(path) if reader == "read_csv" else edsched.read_jobs(path, **OPTIONS)
        return {"jobs": len(table)}

    return timed(work, 6 * bench.patience, bench.clock)


def write(bench: Bench, path: Path, writer: str) -> Row:
    """A schedule of one piece a job. openpyxl gets its bare values, in its fastest mode."""
    n = bench.scaled(200_000)
    start = np.datetime64("2024-01-01", "s") + 60 * np.arange(n)
    jobs = edsched.Jobs(start, start + 60, "1min")
    schedule = edsched.Schedule(np.arange(n), 0, start, start + 60)

    def work() -> Row:
        if writer == "write_schedule":
            write_schedule(path, jobs, schedule)
        else:
            sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
            for row in zip(jobs.name, [1] * n, start.tolist(), (start + 60).tolist()):
                sheet.append(row)
            book.save(path)
        return {"jobs": n}

    return timed(work, bench.patience, bench.clock)


def files(bench: Bench) -> Iterator[Row]:
    """`read_jobs` beside `pandas.read_csv`, and `--out plan.xlsx` beside openpyxl."""
    with TemporaryDirectory() as folder:
        log = write_log(Path(folder, "log.csv"), bench.scaled(10**6))
        for _, cores, reader in product(range(TURNS), CORES, ("read_csv", "read_jobs")):
            found = isolated(partial(read, bench, log, reader, cores), 60)
            yield {"method": reader, "cores": cores, **found}
        for writer in "openpyxl", "write_schedule":
            plan = Path(folder, "plan.xlsx")
            yield {"method": writer, **isolated(partial(write, bench, plan, writer), 120)}


def judge(rows: Rows, bench: Bench) -> Iterator[Row]:
    """Reading beside pandas, and writing beside openpyxl."""
    seconds = partial(best, rows, "seconds")
    for cores in CORES:
        ratio = seconds(method="read_jobs", cores=cores) / seconds(method="read_csv", cores=cores)
        measure = f"A CSV file through a formula and a filter, {cores}: time over `pandas.read_csv`"
        yield judged(measure, ratio, "≤", 3, "{:.3g}×")
    ratio = seconds(method="openpyxl") / seconds(method="write_schedule")
    yield judged("A schedule written as xlsx: speed over openpyxl's", ratio, "≥", 3, "{:.3g}×")
