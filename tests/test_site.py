"""The built site, served under a sub-path and read in real browsers.

To try these on a few pages, build those and name their folder:
`EDSCHED_SITE=_docs pytest tests/test_site.py -k chromium`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlencode, urlsplit

import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import build_site
import edsched
import links
import live
import notebooks
import programs
from environments import require
from readers import DESKTOP, PHONE, Chromium, Editor
from suggestions import SUGGESTIONS, Follower, chapters, suggestions_in

pytestmark = pytest.mark.timeout(3600)  # with the book to run first; each wait has its own limit

PAGES = [
    path.relative_to(build_site.BOOK).with_suffix(".html").as_posix()
    for path in notebooks.find(build_site.BOOK)
]
SUB_PATH = "some/where/else"
SLIDER = ".edsched-steps input[type=range]"
PLAYGROUND = "guide/25_playground.html"


@pytest.fixture(scope="module")
def quarto():
    return require(programs.quarto(), programs.NO_QUARTO)


@pytest.fixture(scope="module")
def served_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("www")


@pytest.fixture(scope="module")
def site(quarto, served_folder, request):
    if built := os.environ.get("EDSCHED_SITE"):
        return shutil.copytree(built, served_folder / SUB_PATH)
    runtime = require(programs.runtime(), programs.NO_RUNTIME)
    book, _ = request.getfixturevalue("executed_book")  # asked for late: Quarto may be missing
    build_site.render(book, served_folder / SUB_PATH, quarto, runtime)
    return served_folder / SUB_PATH


@pytest.fixture(scope="module")
def parsed(site):
    some = "EDSCHED_SITE" in os.environ
    return {site / name: parse(site / name) for name in PAGES if not some or (site / name).exists()}


def parse(path):
    html = path.read_text(encoding="utf-8")
    if path.stem not in ("index", Path(PLAYGROUND).stem):  # the same sidebar, at either depth
        html = re.sub(r'<nav id="quarto-sidebar".*?</nav>', "", html, flags=re.DOTALL)
    return BeautifulSoup(html, "html.parser")


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def address(site, served_folder):
    handler = partial(QuietHandler, directory=served_folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SUB_PATH}"
        server.shutdown()


def test_cells_are_shown_folded_or_hidden_by_their_directive():
    cells = ["#| hide\nsecret = 1", "#| export\nimport os", "#| export\ndef pipe(): ..."]
    cells += [
        "#| export\n_all_ = ['a']",
        "#| default_exp model.x",
        "#| exports\ndef algorithm(): ...",
    ]
    title = new_markdown_cell('# A: "b"\n\n> c\n\nFirst words.')
    page = build_site.page(new_notebook(cells=[title, *map(new_code_cell, cells)]))
    front, words, folded, shown = (notebooks.text(cell["source"]) for cell in page["cells"])
    assert front == '---\ntitle: "A: \\"b\\""\ndescription: "c"\n---'
    assert words.strip() == "First words."
    assert "<details" in folded and "def pipe" in folded
    assert shown == "#| classes: exported\ndef algorithm(): ..."


def test_a_name_brings_the_definitions_that_it_needs_and_no_others():
    program = live.Program()
    for code in [
        "#| default_exp paper.x",
        "#| export\ndef kernel(): ...",
        "import os, matplotlib\nlimit = 1\nlimit = limit + 1\njobs = matplotlib.slow()",
        "def rule(jobs):\n    return kernel(jobs, helper(), limit)\n\nassert rule(jobs)",
        "def helper():\n    return os.sep",
    ]:
        program.add(new_code_cell(code))
    assert live.algorithms("playground(jobs, methods=['ed', rule])") == "['ed', rule]"
    lines = json.loads(program.names())["rule"].splitlines()
    assert [line for line in lines if not line.startswith(" ")] == [
        "from edsched.paper.x import kernel",
        "import os",
        "limit = 1",
        "limit = limit + 1",
        "def rule(jobs):",
        "def helper():",
    ]


@pytest.mark.parametrize("command", ["nbdev_docs", "nbdev_preview"])
def test_nbdevs_own_commands_say_what_to_use_and_rewrite_nothing(command, quarto, tmp_path):
    (tmp_path / "nbs").mkdir()
    (tmp_path / "edsched").mkdir()
    for name in "settings.ini", "README.md", "nbs/_quarto.yml", "nbs/only_build_site.ts":
        shutil.copy(programs.ROOT / name, tmp_path / name)
    for name in "index.ipynb", "site.scss":
        shutil.copy(build_site.BOOK / name, tmp_path / "nbs")
    path = os.pathsep.join([str(programs.QUARTO_ENV / "bin"), os.environ["PATH"]])
    within = quarto[:-1]  # Quarto's own environment, if it has one
    done = subprocess.run(
        [*within, Path(sysconfig.get_path("scripts"), command)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert "python3 tools/build_site.py" in done.stderr + done.stdout
    assert (tmp_path / "README.md").read_bytes() == (programs.ROOT / "README.md").read_bytes()
    assert not list(tmp_path.rglob("*.html"))


def test_a_link_to_a_section_is_spelt_for_jupyterlab_and_for_the_site(tmp_path):
    written = "[a](b.ipynb#do-they-fit) [b](#the-top) [c](b.ipynb#none) [d](https://x.org/#Up)"
    for name, text in ("a", f"# The top\n{written}"), ("b", "## Do `they` fit?"):
        notebook = new_notebook(cells=[new_markdown_cell(text)])
        (tmp_path / f"{name}.ipynb").write_text(json.dumps(notebook))
    links.respell(tmp_path)
    stored = notebooks.read(tmp_path / "a.ipynb")["cells"][0]["source"][1]
    assert stored == written.replace("do-they-fit", "Do-they-fit%3F").replace("the-", "The-")
    assert links.for_the_site(stored) == written


def test_only_an_earlier_site_is_replaced(tmp_path):
    assert build_site.replaceable(tmp_path) and build_site.replaceable(tmp_path / "new")
    (tmp_path / "thesis.tex").touch()
    assert not build_site.replaceable(tmp_path)
    assert not build_site.replaceable(tmp_path / "thesis.tex")


def test_without_the_runtime_the_command_builds_the_pages_asked_for_and_says_so(
    quarto, tmp_path, monkeypatch, capsys
):
    out = tmp_path / ".hidden" / "site"
    monkeypatch.setattr(programs, "RUNTIME", tmp_path / "none")
    monkeypatch.setattr(
        sys, "argv", ["", "--no-install", f"--out={out}", "widgets/30", "widgets/40"]
    )
    build_site.main()
    assert "cannot be edited" in capsys.readouterr().out
    assert {path.name for path in out.rglob("*_*.html")} == {"30_session.html", "40_api.html"}
    assert [path.name for path in (out / "live").iterdir()] == ["site.js"]
    page = parse(out / "use/widgets/40_api.html")
    assert page.select(SLIDER) and not page.select("[data-python]")
    assert "JupyterLab" in page.select(".needs-python")[0].text


def test_the_sidebar_lists_every_page_in_reading_order(site, parsed):
    shown = parsed[site / "index.html"].select("#quarto-sidebar a.sidebar-link[href]")
    parts = "index guide paper theory rules gate flow bounds search sizing"
    parts += " model engine rules+ gate+ sizing+ io show use cli use/widgets api main"

    def place(name):
        inner = "+" * bool(re.match("(rules|gate|sizing)/[5-9]", name))
        part = name.rpartition("/")[0] or name.removesuffix(".html")
        return parts.split().index(part + inner), name

    assert [link["href"].removeprefix("./") for link in shown] == sorted(PAGES, key=place)


def test_every_link_and_anchor_leads_somewhere(site, parsed):
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in parsed.items()}

    def works(path, link):
        url = urlsplit(link)
        if url.scheme or url.netloc:
            return url.scheme in {"https", "http", "data", "mailto"}
        target = Path(os.path.normpath(path.parent / unquote(url.path))) if url.path else path
        found = target.is_file() and target.is_relative_to(site) and target.suffix != ".ipynb"
        return found and (not url.fragment or unquote(url.fragment) in anchors.get(target, ()))

    broken = [
        f"{path.relative_to(site)}: {link}"
        for path, page in parsed.items()
        for tag in page.select("[href], [src]")
        if not works(path, link := tag.get("href", tag.get("src")))
    ]
    assert broken == []


def test_pages_have_code_pictures_and_typeset_mathematics(site, parsed):
    chapter = parsed[site / "paper/20_theorem3.html"]
    for part in ".exported pre", ".cell-output img", "math":
        assert chapter.select(f"main {part}"), part
    # Pandoc leaves the TeX that it cannot convert in a span.
    assert [tag.text for page in parsed.values() for tag in page.select("span.math")] == []


def test_every_picture_says_what_it_shows(site, parsed):
    mute = [
        f"{path.relative_to(site)}: {tag.get('src')}"
        for path, page in parsed.items()
        for tag in page.select("main img, main svg[role=img]")
        if re.fullmatch(r"|A chart|<Figure.*", tag.get("alt", tag.get("aria-label", "")))
    ]
    assert mute == []


def test_a_suggestion_is_found_and_its_script_is_held_to_its_words():
    text = """## Try it

- Put `b` for `a`, and get “2”.
  <!-- edit("a", "b")
       see("2 on time") -->
- In JupyterLab, put `c`, and get “3”. <!-- edit("a", "z"); see("4") -->
- Look.

## Exercises

- Prove it.
"""
    notebook = new_notebook(cells=[new_markdown_cell(text), new_code_cell("#| try_it\na")])
    found = [(each.in_jupyterlab, len([*each.faults()])) for each in suggestions_in(notebook)]
    assert found == [(False, 0), (True, 2), (False, 1)]
    assert sum(name.startswith("paper") for name in SUGGESTIONS) >= 6


def test_every_suggestion_says_what_the_reader_will_see():
    found = [(name, each) for name, some in SUGGESTIONS.items() for each in some if each.script]
    faults = [f"{name}: {each.words} {fault}" for name, each in found for fault in each.faults()]
    assert not faults, "\n".join(faults)


class OnTheSite(Follower):
    """Follows suggestions in the first widget or live cell of the section "Try it"."""

    SECTION = "section[id^=try-it]"

    def __init__(self, tab):
        self.tab, self.cell = tab, tab.locator(f"{self.SECTION} .edsched-cell").first
        assert tab.locator(f"{self.SECTION} .live-button").count(), "there is nothing to edit"
        self.editor = None if self.cell.count() else Editor.opened(Chromium(tab), self.SECTION)
        if not self.editor:
            self.cell.get_by_text("Edit this code").click()
            self.code = self.cell.locator("textarea")

    def start_again(self):
        if self.editor:
            self.editor.start_again()
        else:
            self.code.fill(self.cell.get_attribute("data-code"))

    def edit(self, old, new):
        assert old in self.code.input_value(), f"the cell has no {old!r}"
        at = self.code.input_value().index(old)
        self.code.focus()
        self.code.evaluate("(code, range) => code.setSelectionRange(...range)", [at, at + len(old)])
        self.tab.keyboard.press("Delete")
        self.tab.keyboard.type(new)

    def shown(self):
        if self.editor:
            return self.editor.pictures()
        self.cell.get_by_role("button", name="Run").click()
        self.cell.get_by_role("button", name="Stop").wait_for(state="hidden")
        output = self.cell.locator("> .cell-output")
        texts = output.locator("pre, p, text, td, th").all_text_contents()
        for frame in output.locator("iframe").all():
            texts.append(frame.content_frame.locator("h1").text_content())
        return [" ".join(texts)]


@pytest.mark.parametrize("chapter", chapters(in_jupyterlab=False))
def test_every_suggestion_gives_what_it_promises(tab, address, chapter):
    assert tab.goto(f"{address}/{chapter.replace('.ipynb', '.html')}").ok
    follower, failures = OnTheSite(tab), []
    for suggestion in chapters(in_jupyterlab=False)[chapter]:
        follower.start_again()
        failures.append(follower.failure(suggestion))
    assert not any(failures), "\n\n".join(filter(None, failures))


CUT_OFF = """[document.documentElement, ...document.querySelectorAll(
    "main table, .cell-output pre:not(:has(.columns)), .html-output, .printed .columns"
)].filter(part => part.scrollWidth > part.clientWidth + 1
    || part.matches(".columns") && part.clientHeight > 30)  // a row of a table has wrapped
  .map(part => `${part.tagName} ${part.innerText.slice(0, 40)}`)"""


def test_pages_load_offline_and_nothing_is_cut_off(reader, address, site, parsed, outside_requests):
    """Chromium reads every page, and Firefox the guide and the paper."""
    cut = {}
    for name in (path.relative_to(site).as_posix() for path in parsed):
        if reader.name == "chromium" or name.startswith(("index", "guide", "paper")):
            reader.open(f"{address}/{name}")
            for width in reader.width, PHONE + DESKTOP - reader.width:
                reader.resize(width)
                if parts := reader.js(CUT_OFF):
                    cut[name, width] = parts
            assert "pyodide" not in reader.js("JSON.stringify(performance.getEntries())")
    assert cut == {}
    assert outside_requests == []


def test_the_precomputed_steps_move_without_python(reader, address):
    reader.open(f"{address}/paper/15_lemma1.html")
    shown = "document.querySelector('.edsched-steps .frame:not([hidden])').innerText"
    reader.click(".edsched-steps [aria-label='Next step']")
    assert "Step 2 of" in reader.js(shown)
    reader.press(SLIDER, "End")
    assert "On time:" in reader.js(shown)


@pytest.mark.parametrize(
    ("query", "page"),
    [
        ("glossary", "glossary"),
        ("read day-first dates", "formats"),
        ("european dates", "formats"),
        ("dd/mm/yyyy", "formats"),
        ("csv semicolon", "formats"),
        ("exit code", "reference"),
    ],
)
def test_search_leads_to_a_page(tab, address, outside_requests, query, page):
    tab.goto(f"{address}/{PLAYGROUND}")
    tab.locator("#quarto-search button").click()
    tab.locator(".aa-Input").fill(query)
    first = tab.locator("a.search-result-link").first
    assert f"_{page}.html" in first.get_attribute("href")
    first.click()
    tab.wait_for_url(f"{address}/guide/*_{page}.html*")
    assert outside_requests == []


def counts_by_solve(rows, methods, **problem):
    jobs = edsched.Jobs(*zip(*rows))
    methods = {"optimum": "exact"} | methods
    return {n: edsched.solve(jobs, method=m, **problem).n_on_time for n, m in methods.items()}


def test_typed_jobs_get_the_counts_that_solve_gives(reader, address, outside_requests):
    reader.open(f"{address}/{PLAYGROUND}")
    editor = Editor.opened(reader)
    rows = [(0, 9, 4), (1, 6, 2.5), (1, 5, 4), (2, 7, 3), (3, 8, 4), (0, 12, 6), (5, 9, 1)]
    editor.type_jobs(rows)
    editor.type("Machines", "2")
    methods = {name: name for name in ("ed", "ed-drop", "admit", "auto")}
    assert editor.counts() == counts_by_solve(rows, methods, machines=2)
    assert len(set(editor.counts().values())) > 1

    editor.click("A rule of your own")
    editor.type("Your rule", "Rule(key=lambda job, now: -job.left)")
    editor.click("Run my rule")
    methods["my rule"] = edsched.Rule(key=lambda job, now: -job.left)
    editor.click("Jobs may be paused")
    assert editor.counts() == counts_by_solve(rows, methods, machines=2, preempt=False)

    editor.type("Machines", "3 from 0, 1 from 4")
    capacity = edsched.Capacity([0, 4], [3, 1])
    assert editor.counts() == counts_by_solve(rows, methods, machines=capacity, preempt=False)

    editor.type("length in row 1", "-1")
    assert editor.counts() == {} and "negative" in editor.picture
    editor.click("Undo")
    editor.choose("Example", "a job must be split")
    editor.click("Undo")
    assert editor.value("length in row 2") == "2.5"

    editor.choose("Show", "my rule")
    editor.press("Step", "End")
    count = counts_by_solve(rows, methods, machines=capacity, preempt=False)["my rule"]
    assert f"On time: {count} of 7 jobs." in editor.picture
    assert outside_requests == []


def test_windows_are_dragged_and_a_hunt_is_stopped_on_a_phone(reader, address):
    reader.resize(PHONE)
    reader.open(f"{address}/{PLAYGROUND}")
    editor = Editor.opened(reader)
    editor.drag(job=2, grip=0.99, ticks=10)
    assert editor.value("deadline in row 3") == "30" and editor.counts()["ed"] == 2
    editor.drag(job=0, grip=0.5, ticks=6)
    editor.drag(job=1, grip=0.01, ticks=-2)
    cells = "release in row 1", "deadline in row 1", "release in row 2", "deadline in row 2"
    assert [*map(editor.value, cells)] == ["10", "20", "0", "15"]
    assert editor.counts()["optimum"] == 3 and reader.js(CUT_OFF) == []

    editor.stop_a_hunt()
    assert editor.counts()["my rule"] < editor.counts()["optimum"]

    editor.type("Machines", "2 from 0, 1 from 4")
    editor.click("Hunt")
    assert "fixed number" in editor.picture
    reader.until_on_screen(".picture .error")


def test_an_address_holds_the_jobs_and_its_rule_waits_for_a_click(reader, address):
    jobs = [("job", job) for job in ("0,6,3,,<b>a,b", "1,4,3", "1,5,3")]
    query = urlencode([*jobs, ("machines", 2), ("steps", "my rule"), ("rule", "while True: pass")])
    reader.open(f"{address}/{PLAYGROUND}?{query}")
    editor = Editor(reader)
    assert editor.counts()["optimum"] == 3 and "<b>a,b" in editor.picture
    editor.type("Machines", "1")  # no edit runs the rule either
    assert editor.counts()["optimum"] == 2 and editor.value("Your rule") == "while True: pass"

    editor.click("Run my rule", wait=False)
    editor.click("Stop")
    assert "Stopped" in editor.picture
    editor.type("deadline in row 3", "9")
    counts = editor.counts()
    assert counts["optimum"] == 3 and "my rule" not in counts

    reader.open(reader.js("location.href"))
    assert Editor(reader).counts() == counts and editor.value("name in row 1") == "<b>a,b"


ASK_WORKER = """async ([worker, requests]) => {
    const python = new Worker(worker, {type: "module"}), answers = [];
    for (const request of requests) {
        python.postMessage({id: 1, request});
        answers.push(await new Promise(done => {
            python.onmessage = ({data}) => data.id && done(data.answer?.html ?? data.failure);
        }));
    }
    return answers;
}"""


def test_every_widget_and_live_cell_gives_in_the_browser_what_the_page_shows(
    tab, address, site, parsed
):
    """One worker serves them all, which saves loading Python for each page."""

    def words(part):
        pictures = part.select("svg[role=img] text, .reason, .error, pre")
        return " ".join(" ".join(tag.text for tag in pictures).split())

    requests, expected = [], []
    for path, page in parsed.items():
        for widget in page.select(".edsched-live"):
            settings = json.loads(widget["data-settings"])
            program = widget.parent.get("data-program", settings["program"])
            given = {"names": widget.parent["data-names"], "program": program}
            requests.append(given | {"session": len(requests), "state": settings["state"]})
            expected.append((path.name, words(widget.select_one(".frame") or widget)))
        for cell in page.select(".edsched-cell"):
            requests.append({"names": cell["data-names"], "cell": cell["data-code"]})
            outputs = cell.find_previous_sibling().select(".cell-output")
            expected.append((path.name, " ".join(filter(None, map(words, outputs)))))
    tab.goto(f"{address}/{PLAYGROUND}")
    answers = tab.evaluate(ASK_WORKER, [f"{address}/live/worker.js", requests])
    got = [words(BeautifulSoup(html, "html.parser")) or html for html in answers]
    assert len(got) >= 4
    assert [(name, a) for (name, b), a in zip(expected, got) if a != b] == []


SOLVE_MANY = """
import edsched
from edsched.model.instances import random_jobs, small_instances
from edsched.use.methods import METHODS
from edsched.use.widgets.session import best_of

cases = [*small_instances(6, seed=1, equal=False, weighted=True, odd=True), *small_instances(4)]
cases += [(random_jobs(16, m, length=(3, 15), weights=(1, 9), seed=m), m) for m in (1, 2, 3)]
values = []
for k, (jobs, machines) in enumerate(cases):
    scale = 10**10 if k % 2 else 1  # past 32 bits, which is all that an index has there
    times = (column * scale for column in (jobs.release, jobs.deadline, jobs.length))
    jobs = edsched.Jobs(*times, weight=jobs.weight)
    for supply in machines, edsched.Capacity([0, 4 * scale, 9 * scale], [2, 1, machines]):
        for preempt in True, False:
            problem = {"machines": supply, "preempt": preempt}
            best, proved = best_of(jobs, supply, preempt)
            values.append((jobs.worth_of(edsched.verify(jobs, best, **problem).on_time), proved))
            for name, method in METHODS.items():
                if not (method.searches or method.name == "vakhania"):
                    values.append(edsched.solve(jobs, method=name, **problem).value)
    wide = edsched.Jobs(*jobs.ticks, width=[1 + j % 2 for j in range(len(jobs))], estimate="learn")
    for supply in 3, edsched.Capacity([0, 4 * scale, 9 * scale], [3, 1, 2], overtime=True):
        for name in "fcfs", "backfill", "auto":
            result = edsched.solve(wide, machines=supply, method=name)
            values.append((result.value, result.bound))
"""


def test_the_browser_solves_every_kind_of_problem_as_this_python_does(tab, address):
    exec(SOLVE_MANY, here := {})
    tab.goto(f"{address}/{PLAYGROUND}")
    request = {"names": "{}", "cell": f"{SOLVE_MANY}values"}
    (there,) = tab.evaluate(ASK_WORKER, [f"{address}/live/worker.js", [request]])
    assert there == f"<pre>{here['values']}\n</pre>"


def test_a_cell_is_edited_and_has_every_name_of_its_page(reader, address):
    reader.open(f"{address}/{PLAYGROUND}")
    reader.click(".edsched-cell button")
    for code, shown in [
        ("hunt('ed')", "innerText.includes('release deadline')"),
        (
            "edsched.solve(random_jobs(5)).plot()",
            "querySelector('iframe')?.contentDocument.querySelector('#chart .piece')",
        ),
    ]:
        reader.type(".edsched-cell textarea", code)
        reader.click(".edsched-cell button")
        reader.until(f"document.querySelector('.edsched-cell').{shown}")


def test_a_rule_runs_on_dates_and_the_pages_function_under_a_capacity(tab, address):
    tab.goto(f"{address}/{PLAYGROUND}")
    editor = Editor.opened(Chromium(tab), "#jobs-of-your-own")
    editor.choose("Show", "")
    editor.type("Machines", "2 from 2025-03-03 09:00, 1 from 2025-03-03 09:30")
    editor.unfold("A rule of your own")
    for rule in "edsched.Rule(lambda job, now: job.deadline - now - job.left)", "uninterrupted":
        editor.type("Your rule", rule)
        editor.click("Run my rule")
        assert "my rule" in editor.counts(), editor.picture

    editor.type("Your rule", "def rule(jobs, machines): import pandas")
    editor.click("Run my rule")
    assert "needs pandas" in editor.picture and "optimum" in editor.counts()


def test_the_address_keeps_all_the_work_and_a_link_within_the_page_loses_none(tab, address):
    example = "INSERT gains a job"
    tab.goto(f"{address}/{PLAYGROUND}")
    tab.locator(".edsched-examples select").select_option(label=example)
    tab.reload()
    editor = Editor.opened(Chromium(tab))
    assert editor.value("Example") == example

    editor.unfold("A rule of your own")
    editor.type("Your rule", "Rule(lambda job, now: 1)")
    editor.click("Run my rule")
    editor.choose("Show", "my rule")
    editor.press("Step", "End")
    last = editor.picture
    editor.type("Your rule", "Rule(lambda job, now: 2)")
    tab.evaluate("window.loadedOnce = true")
    tab.locator("#TOC").get_by_text("Hunting").click()
    tab.wait_for_url("**#hunting")
    assert tab.evaluate("window.loadedOnce") and editor.picture == last

    tab.reload()
    editor = Editor(Chromium(tab))
    assert editor.value("Example") == example and "now: 2" in editor.value("Your rule")
    editor.click("Run my rule")
    assert editor.picture == last


def test_jobs_are_copied_out_as_python_and_as_csv(tab, address, tmp_path):
    rows = ['0.1,7,2.5,2,=a,"b', "1.000000001,9,3,1,17"]
    query = urlencode([*(("job", row) for row in rows), ("machines", "2 from 0, 1 from 4")])
    tab.goto(f"{address}/{PLAYGROUND}?{query}")
    editor = Editor(Chromium(tab))
    editor.unfold("Take these jobs with you")
    editor.click("Copy as Python")
    exec(editor.value("The jobs as text"), copied := {"edsched": edsched})
    typed = edsched.Jobs(
        ["0.1", "1.000000001"], [7, 9], [2.5, 3], weight=[2, 1], name=['=a,"b', "17"]
    )
    assert copied["jobs"].to_frame().equals(typed.to_frame()) and editor.status == "Copied."
    assert copied["machines"].machines.tolist() == [2, 1]

    editor.click("Copy as CSV")
    (tmp_path / "jobs.csv").write_text(editor.value("The jobs as text"))
    read = edsched.read_jobs(tmp_path / "jobs.csv")
    assert read.to_frame().drop(columns="name").equals(typed.to_frame().drop(columns="name"))
    assert "'=a" in (tmp_path / "jobs.csv").read_text()


def test_a_failed_download_says_what_to_do_and_that_works(tab, address):
    tab.goto(f"{address}/{PLAYGROUND}")
    hint = tab.get_by_text("Check your connection")
    for file, button in [
        ("editor.js*", "Edit these jobs"),
        ("pyodide.mjs", "Edit these jobs"),
        ("pyodide.asm.wasm", "Try again"),
        ("numpy.zip", "Try again"),
    ]:
        tab.context.route(f"**/{file}", lambda route: route.abort())
        with tab.context.expect_event("requestfailed"):
            tab.get_by_role("button", name=button).first.click()
        tab.wait_for_function("!document.querySelector('.editor[aria-busy=true]')")
        hint.wait_for()
        tab.context.unroute(f"**/{file}")
    tab.get_by_role("button", name="Try again").click()
    assert Editor(Chromium(tab)).counts()["optimum"] == 2
