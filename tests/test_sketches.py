"""The pictures behind the widgets, for every kind of time, and as plain HTML in a browser."""

from xml.etree import ElementTree

import pytest

from edsched.engine.trace import Log
from edsched.model.instances import example, random_jobs, small_instances
from edsched.model.problem import problem_of
from edsched.show.chart import time_axis
from edsched.show.frames import frame
from edsched.use.methods import METHODS
from edsched.use.solve import solve
from edsched.use.widgets.session import Session, static_playground, static_steps, steps_of
from test_charts import KINDS


def log_of(jobs, method, machines):
    METHODS[method].run(problem_of(jobs, machines), log=(log := Log()))
    return log


@pytest.mark.parametrize("method", ["ed", "ed-drop", "vakhania", "admit"])
def test_every_step_can_be_drawn_and_the_last_agrees_with_the_verifier(method):
    odd = small_instances(25, odd=True, equal=method == "vakhania")
    cases = [*odd, *((jobs, 2) for jobs in KINDS.values()), (random_jobs(40, machines=9), 9)]
    for jobs, machines in cases:
        log = log_of(jobs, method, machines)
        frames = [frame(log, k) for k in range(len(log))]
        for html in frames:
            tags = {node.tag for node in ElementTree.fromstring(f"<div>{html}</div>").iter()}
            assert tags <= {"div", "p", "svg", "rect", "line", "path", "circle", "text"}
        on_time = solve(jobs, machines=machines, method=method).n_on_time
        assert f"On time: {on_time} of" in frames[-1]


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_time_is_marked_and_survives_the_editors_table(kind):
    jobs = KINDS[kind]
    marks = time_axis(jobs.clock, 0, max(jobs.horizon, 1)).marks(room=64)
    assert len(set(marks)) == len(marks) >= 2

    session = Session(["ed"], jobs, 1, {})
    state = session.settings(stepping=False, preempt=True)["state"]
    count = solve(jobs, method="ed").n_on_time
    assert f" ed: {count} on time" in session.answer({"state": state})["html"]
    if len(jobs):
        drag = {"kind": "drag", "job": 0, "grain": "1", "release": -1, "deadline": 1}
        answer = session.answer({"state": state, "action": drag})
        assert "<svg" in answer["html"] and answer["change"]["rows"] != state["rows"]


def test_static_widgets_move_alone_and_fit_a_phone(tab):
    jobs, machines = example("INSERT gains a job")
    log = log_of(jobs, "vakhania", machines)
    steps = static_steps(steps_of(problem_of(jobs, machines), "vakhania"))
    parts = [steps, steps, static_playground(None, 1, ["ed"])]
    page = "".join(part.html for part in parts)
    tab.set_content(page)
    tab.set_viewport_size({"width": 340, "height": 700})

    first, second = tab.locator(".edsched-steps").all()
    for step in log:
        assert first.locator(".reason:visible").inner_text().startswith(step.reason)
        assert tab.evaluate("document.documentElement.scrollWidth") <= 340
        first.get_by_label("Next step").click()
    assert second.locator(".reason:visible").inner_text() == log[0].reason
    first.locator("input").press("Home")
    assert first.locator(".reason:visible").inner_text() == log[0].reason

    tab.select_option(".edsched-examples select", label="INSERT gains a job")
    assert "optimum: 3 on time" in tab.locator(".edsched-examples .frame:visible").inner_text()
