import gc
import threading
import weakref

from bpmm_views.pages.main_area import MainArea
from bpmm_views.server.access import Access
from bpmm_views.server.jobs import Runner
from bpmm_views.server.queues import Queue
from bpmm_views.state.visitor import State
from bpmm_views.state.visits import GRACE_SECONDS, Visits
from bpmm_views.state.workspace import Workspace
from bpmm_views.ui.sidebar import Sidebar

import bpmm_core

from ...browser.driver import eventually
from ..visitors import finish_fit, settle, small_result


def new_page():
    return lambda: None


def stranger():
    return State(workspace=Workspace())


def test_five_visitors_see_only_their_own_and_leave_nothing_behind():
    now = [0.0]
    visits, page = Visits(lambda: now[0]), new_page()
    five = [visits.enter(["guess"], page, stranger) for _ in range(5)]
    files = [finish_fit(visit.state).source for visit in five]
    for visit in five:
        visit.state.enter_page()
        settle(visit.state)
    assert [[entry.source for entry in one.state.library.entries.values()] for one in five] == [
        [file] for file in files
    ]
    keys = [visit.key for visit in five]
    assert len({*keys, "guess"}) == 6
    held = [weakref.ref(part) for visit in five for part in (visit.state, visit.state.fit.result)]
    del five, visit

    for key in keys:
        visits.leave(key, page)
    now[0] = GRACE_SECONDS - 1
    visits.tend()
    assert all(part() for part in held)
    now[0] = GRACE_SECONDS
    visits.tend()
    eventually(lambda: not any(file.parent.exists() for file in files))
    assert [part() for part in held] == [None] * 10


def test_a_reload_keeps_the_work_and_lets_go_of_the_old_page():
    visits, first, second = Visits(), new_page(), new_page()
    visit = visits.enter([], first, stranger)
    state = visit.state
    state.loader.load_demo()
    views = [MainArea(state, Access()), Sidebar(state)]
    views += views[1].__panel__().objects
    finish_fit(state)
    for page in state.param.page.objects:
        state.page = page
        settle(state)
    old = [*map(weakref.ref, views), *(weakref.ref(page.objects[0]) for page in views[0]._pages.values())]
    del views

    assert visits.enter(["stale", visit.key], second, stranger).state is state
    visits.leave(visit.key, first)
    gc.collect()
    assert visit.page is second
    assert [view() for view in old] == [None] * len(old)
    state.loader.load_trial()
    settle(state)
    assert state.page == "Data", "the state's own watchers are kept"


def test_a_fit_that_outlasts_its_visitor_is_still_saved(tmp_path, monkeypatch):
    result, release, now = small_result(), threading.Event(), [0.0]
    monkeypatch.setattr(bpmm_core, "fit", lambda *_, **__: release.wait() and result)
    visits, page = Visits(lambda: now[0]), new_page()
    visit = visits.enter([], page, lambda: State(workspace=Workspace(tmp_path)))
    visit.state.loader.load_demo()
    visit.state.start_fit()
    visits.leave(visit.key, page)
    now[0] = 10 * GRACE_SECONDS
    visits.tend()
    release.set()
    eventually(lambda: visits.tend() or list(tmp_path.glob("*.nc")))


def test_jobs_take_turns_show_their_place_and_can_be_cancelled_while_they_wait():
    queue, release, started = Queue(1), threading.Event(), []
    runners = [Runner(queue) for _ in range(4)]
    for number, runner in enumerate(runners):
        runner.start("Starting", lambda _, n=number: started.append(n) or release.wait(), bool, bool)

    def is_at(runner, place):
        runner.poll()
        return f"number {place} in the queue" in runner.stage

    eventually(lambda: started and all(is_at(runners[place], place) for place in (1, 2, 3)))
    runners[1].cancel()
    eventually(lambda: is_at(runners[3], 2))
    assert started == [0]
    release.set()
    for runner in runners:
        runner.wait()
    assert started == [0, 2, 3]
