"""Random jobs in random dialects come back the same, and a mangled file gives an InputError.

The files are written with the standard library and openpyxl, and share no code with the reader.
"""

import csv
import gzip
import io
import json
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from edsched.io import computing
from edsched.io.read import load_jobs
from edsched.io.results import read_schedule, write_late, write_schedule
from edsched.model.clock import Clock
from edsched.model.jobs import Jobs
from edsched.model.messages import InputError
from edsched.model.output import TABLE_SUFFIXES
from edsched.model.schedule import Schedule
from edsched.model.verifier import verify

ZURICH = ZoneInfo("Europe/Zurich")
NAMES = ["007", "NA", "1e3", "a, b", 'say "hi"', "x;y|z", "Müller €", "two\nlines", "# 1", "null"]
DATE_LAYOUTS = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%Y/%m/%d %H:%M:%S.%f": None,
    "%d %b %Y %H:%M:%S": None,
    "%d.%m.%Y %H:%M:%S": None,
    "%d/%m/%Y %H:%M:%S": "dmy",
    "%m/%d/%y %I:%M:%S %p": "mdy",
}
DURATION_LAYOUTS = [
    lambda s: f"{s}s",
    lambda s: f"{s // 3600}h {s // 60 % 60}m {s % 60}s",
    lambda s: f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"{s // 86400}-{s // 3600 % 24:02}:{s // 60 % 60:02}:{s % 60:02}",
    lambda s: f"PT{s // 60}M{s % 60}S",
    lambda s: str(timedelta(seconds=s)),
]


def numbers(rng, count):
    """Three columns of values, the same as text, and the options that settle the text."""
    places, (mark, gap) = rng.randrange(5), rng.choice([".,", ",.", ", ", ",\u00a0", ".'"])
    signs = str.maketrans({".": mark, ",": rng.choice([gap, ""])})
    values = [
        [Decimal(rng.randrange(10 ** rng.randint(1, 8))).scaleb(-places) for _ in range(count)]
        for _ in range(3)
    ]
    return (
        values,
        [[f"{v:,f}".translate(signs) for v in each] for each in values],
        {"decimal": mark},
    )


def datetimes(rng, count):
    first, zoned = datetime(rng.randint(1990, 2040), 1, 1), rng.random() < 0.3
    moments = [
        [first + timedelta(seconds=rng.randrange(10**8)) for _ in range(count)] for _ in range(2)
    ]
    layout, order = rng.choice(list(DATE_LAYOUTS.items()))
    texts = [[moment.strftime(layout) for moment in each] for each in moments]
    if zoned:
        moments = [[m.replace(tzinfo=UTC).astimezone(ZURICH) for m in each] for each in moments]
        texts = [[moment.strftime(layout + "%z") for moment in each] for each in moments]
    seconds = [rng.randrange(200_000) for _ in range(count)]
    texts.append(list(map(rng.choice(DURATION_LAYOUTS), seconds)))
    return [*moments, [timedelta(seconds=s) for s in seconds]], texts, {"date_order": order}


def as_delimited(rng, rows):
    text = io.StringIO(newline=rng.choice(["\n", "\r\n", "\r"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator="\n")
    writer.writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(rng, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_json(rng, rows):
    records = [dict(zip(rows[0], row)) for row in rows[1:]]
    if rng.random() < 0.5:
        return "\n".join(map(json.dumps, records)).encode()
    return json.dumps(
        rng.choice([records, {"jobs": records}]), indent=rng.choice([None, 2])
    ).encode()


def random_file(rng):
    """Some jobs, a file that holds them, and the options that settle it."""
    count = rng.randint(1, 6)
    values, texts, options = rng.choice([numbers, datetimes])(rng, count)
    names = rng.sample(NAMES, count)
    synonyms = ["name", "job id"], ["release", "arrival_time"], ["due date"], ["length", "duration"]
    header = [rng.choice([str.upper, str.title, " {} ".format])(rng.choice(s)) for s in synonyms]
    columns = [[name, *cells] for name, cells in zip(header, [names, *texts])]
    columns += [["Remark", *rng.choices(["", "1,5", "ok"], k=count)]]
    rng.shuffle(columns)
    rows = [list(row) for row in zip(*columns)]
    write = rng.choices([as_delimited, as_json, as_workbook], [8, 2, 1])[0]
    if write is not as_json:
        rows.insert(rng.randint(1, len(rows)), rng.choice([[], [""] * 5]))
        rows = rng.choice([[], [["Jobs, week 12"], []], [["Name", "export"]]]) + rows
    data = write(rng, rows)
    return Jobs(*values, name=names), gzip.compress(data) if rng.random() < 0.1 else data, options


def same(a, b):
    clocks = [(j.clock.origin, j.clock.places, j.clock.zone is None) for j in (a, b)]
    return (
        np.array_equal(a.ticks, b.ticks)
        and clocks[0] == clocks[1]
        and list(a.names) == list(b.names)
    )


def test_a_file_gives_its_jobs_or_asks_for_its_option():
    """But where nothing in a file says otherwise, 1.234 is a decimal."""
    rng, asked = random.Random(0), 0
    for _ in range(500):
        jobs, data, options = random_file(rng)
        assert same(load_jobs(io.BytesIO(data), **options).jobs, jobs), data
        try:
            unaided = load_jobs(io.BytesIO(data)).jobs
        except InputError as error:
            assert "--" + next(iter(options)).replace("_", "-") in str(error), data
            asked += 1
        else:
            whole_with_points = options.get("decimal") == "," and jobs.clock.places == 0
            assert same(unaided, jobs) or whole_with_points, data
    assert 0 < asked < 100


SPLINTERS = [bytes([code]) for code in b'",;\n\r\0\x1b\xff{}[]:-.e9 '] + [
    b"9" * 30,
    b"e999",
    b"\\ud800",
]


def mangled(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(SPLINTERS), rng.randbytes(1), data[at : at + 9] * 2])
        data[at : at + rng.choice([0, 1, 1, 1, 5, 10**6])] = piece
    return bytes(data)


def test_a_mangled_file_gives_jobs_or_an_input_error():
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        _, data, options = random_file(rng)
        options["skip_bad_rows"] = rng.random() < 0.5
        try:
            load_jobs(io.BytesIO(mangled(rng, data)), **options)
        except InputError as error:
            assert str(error).replace("\n", "").isprintable(), error
            refused += 1
    assert 300 < refused < 1400


def test_reading_columns_side_by_side_changes_nothing(monkeypatch):
    def outcome(data, longest):
        monkeypatch.setattr(computing, "LONG", longest)
        try:
            jobs = load_jobs(io.BytesIO(data), skip_bad_rows=True).jobs
        except InputError as error:
            return str(error)
        return [column.tolist() for column in jobs.ticks], jobs.clock, jobs.notes

    rng = random.Random(1)
    for turn in range(300):
        _, data, _ = random_file(rng)
        data = mangled(rng, data) if turn % 2 else data
        assert outcome(data, 0) == outcome(data, 10**6), data


CLOCKS = [
    Clock("integer", 0, -5),
    Clock("integer", 0, 17 * 10**17),
    Clock("decimal", 3, 0, as_decimal=True),
    Clock("decimal", 9, 1_700_000_000, as_decimal=True),
    Clock("duration", 0, 8 * 3600),
    Clock("duration", 3, 0),
    Clock("duration", 7, -1),
    Clock("datetime", 0, -(10**10)),
    Clock("datetime", 3, 4 * 10**9),
    Clock("datetime", 9, 1_700_000_000),
    Clock("datetime", 0, 1_698_537_600, ZURICH),  # the night in which an hour comes twice
]
ODD_NAMES = [*NAMES, "=1+1", "'=1+1", "'", "", " ", " a", "\x1b[31m", "a\0", "a\r\nb", "_x000D_"]
ODD_NAMES += ["#N/A", "---", "job", "Total", "TRUE", "é", "e\u0301", "\ud800", "\\u0041", "\ufeffa"]


@pytest.mark.parametrize("clock", CLOCKS, ids=range(len(CLOCKS)))
def test_a_schedule_comes_back_to_the_tick(tmp_path, clock):
    rng = random.Random(0)
    edges = np.cumsum([rng.randint(1, 999) for _ in range(len(ODD_NAMES) + 1)])
    start, end = clock.exact(edges[:-1]), clock.exact(edges[1:])
    length = clock.for_spans.exact(np.diff(edges))
    jobs = Jobs(start, end, length, name=ODD_NAMES, weight=np.arange(len(ODD_NAMES)) / 4)
    schedule = Schedule(range(len(jobs)), 1, start, end, machines=2)
    for suffix in TABLE_SUFFIXES:
        write_schedule(path := tmp_path / f"plan{suffix}", jobs, schedule)
        again = read_schedule(path, jobs, machines=2)
        assert np.array_equal(again.ticks, schedule.ticks), (clock, suffix)
        assert verify(jobs, again).n_on_time == len(jobs)

        write_late(late := tmp_path / f"late{suffix}", jobs, range(10), ["no room"] * 10)
        reread = load_jobs(late).jobs
        assert same(reread, jobs.take(slice(10))) and list(reread.weight) == list(jobs.weight[:10])

        for _ in range(10):
            with suppress(InputError):
                verify(jobs, read_schedule(io.BytesIO(mangled(rng, path.read_bytes())), jobs, 2))
