import errno
import gc
import json
import os
import shutil
import sys
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
from bpmm_views.pages.main_area import MainArea
from bpmm_views.server.access import Access
from bpmm_views.state.library import finish_saves
from bpmm_views.state.provenance import plan_from_json, recipe_from_json
from bpmm_views.state.recipe import Question, Recipe, Sources
from bpmm_views.state.simulations import Plan
from bpmm_views.state.visitor import State
from bpmm_views.state.workspace import Workspace
from bpmm_views.ui.fit_list import FitList

import bpmm_core
from bpmm_core.benchmark.design import Design
from bpmm_core.diagnostics.stability import Stability
from bpmm_core.preprocess.cleaning import Cleaning
from bpmm_core.preprocess.remedies import Remedy
from bpmm_core.storage.plain import plain

from ..visitors import finish_fit, settle, small_result, visitor

RECIPE = Recipe(
    Sources(
        (Path("a b"),), Path("people.csv"), tr=0.8, pick=("run-1",), matches={"x": None}, find_tables=False
    ),
    (Remedy("drop_subject", ["s1", "s2"]), Remedy("censor_scan", "scan 3 of s4")),
    Cleaning(2, True, ("motion",), 0.5, regions=("V1", "M1"), high_pass=0.01, remove_shared=True),
    (Question("Which?", "pick", ("run-1", "run-2")),),
)


def test_a_fit_is_there_after_a_restart_with_its_name_recipe_and_last_revision(tmp_path):
    folder = tmp_path / "fits"
    state = visitor(folder)
    key = finish_fit(state, RECIPE).key
    state.regroup(1)
    settle(state)
    state.rename(key, "  =1+1 \n pilot ")
    settle(state)
    if sys.platform != "win32":
        assert [path.stat().st_mode & 0o777 for path in (folder, folder / key)] == [0o700, 0o600]

    later = visitor(folder)
    assert ([entry.name for entry in later.library.entries.values()], later.fits) == (["=1+1 pilot"], [])
    later.rename(key, "Pilot")
    later.open_entry(key)
    settle(later)
    fit = later.fit
    assert (later.page, fit.number, fit.name, fit.recipe) == ("Explore", 1, "Pilot", RECIPE)
    assert fit.result.choices.n_subgroups == 1
    np.testing.assert_array_equal(fit.result.correlation(3), state.fit.result.correlation(3))


def test_origins_survive_json_and_broken_ones_are_dropped():
    plan = Plan(Design(n_subjects=12, n_changes=(1, 2)), 3, True, {"model": "idpac"})
    assert plan_from_json(json.loads(json.dumps(plain(plan)))) == plan
    whole = json.loads(json.dumps(plain(RECIPE)))
    assert recipe_from_json(whole) == RECIPE
    sources = ({"series": "a"}, {"tr": "import os"}, {"trial": "x"}, {"new": 1}, [])
    broken = [
        None,
        3,
        {},
        whole | {"cleaning": {"drop_first": -1}},
        *(whole | {"sources": s} for s in sources),
    ]
    assert {reader(record) for record in broken for reader in (recipe_from_json, plan_from_json)} == {None}


def test_a_full_disk_is_said_and_no_unsaved_fit_leaves_memory(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("bpmm_views.state.open_fits.MOST_OPEN", 1)
    state = visitor(tmp_path)
    listing = FitList(state, Access()).__panel__()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        entries = [finish_fit(state) for _ in range(2)]
    assert "This fit cannot be saved: the disk is full" in listing.html
    assert (len(state.fits), list(tmp_path.iterdir())) == (2, [])

    state.save_again(entries[0].key)
    settle(state)
    assert [path.name for path in tmp_path.iterdir()] == [entries[0].key]
    assert not state.library.numbered(1).problem


def test_files_from_elsewhere_are_left_alone_and_damaged_ones_hide_nothing(tmp_path):
    folder, outside = tmp_path / "fits", tmp_path / "theirs.nc"
    small_result().save(outside)
    content = outside.read_bytes()
    folder.mkdir()
    shutil.copy(outside, folder / "good.nc")
    (folder / "cut.nc").write_bytes(content[:500])
    state = visitor(folder)
    assert {key: bool(entry.facts) for key, entry in state.library.entries.items()} == {
        "good.nc": True,
        "cut.nc": False,
    }

    state.enter_page(opened=outside)
    settle(state)
    key = state.library.numbered(1).key
    state.rename(key, "Mine")
    settle(state)
    assert bpmm_core.open_result(folder / key).provenance["name"] == "Mine"
    state.library.refresh()
    state.delete(key)
    state.open_file(folder / "cut.nc")
    settle(state)
    assert "damaged" in state.library.problem and key not in state.library.entries
    assert (state.fit, state.page, (folder / key).exists()) == (None, "Data", False)
    assert outside.read_bytes() == content


def test_the_list_opens_only_paths_under_the_root_and_deletes_only_when_confirmed(tmp_path):
    small_result().save(tmp_path / "outside.nc")
    state = visitor(tmp_path / "fits")
    listing = FitList(state, Access(root=tmp_path / "root")).__panel__()

    def act(action, *values):
        listing._handle_msg({"action": action, "values": values})
        settle(state)

    act("path", str(tmp_path / "outside.nc"))
    assert "outside the folders" in listing.html and state.fit is None
    entry = finish_fit(state)
    act("delete", entry.key)
    assert entry.source.exists()
    act("edit", "delete", entry.key)
    act("delete", entry.key)
    assert not entry.source.exists()


def test_old_fits_leave_memory_with_their_pages_and_come_back_from_the_disk(monkeypatch):
    monkeypatch.setattr("bpmm_views.state.open_fits.MOST_OPEN", 2)
    state = State(workspace=Workspace())
    area = MainArea(state, Access())
    results = []
    for _ in range(4):
        finish_fit(state)
        results.append(weakref.ref(state.fit.result))
        for page in ("Subgroups", "Compare", "Diagnostics") if len(results) in (1, 4) else ():
            state.page = page
            settle(state)
    gc.collect()
    assert [result() is not None for result in results] == [False, False, True, True]

    checks = Stability((0.5,), 3)
    state.records.keep("diagnostics", "Checks", "Diagnostics", [state.fits[0]], {}, checks, by_subgroups=True)
    state.page = "Compare"
    for number in (1, 3):
        state.show_fit(number)
        settle(state)
    assert ([fit.number for fit in state.fits], state.fit.diagnostics) == ([1, 3], checks)
    assert area._pages["Compare"].objects


def test_a_simulated_design_is_remembered_by_a_save_just_before_the_exit(tmp_path):
    plan = Plan(Design(), 7, False, {"model": "idpac"})
    state = visitor(tmp_path)
    key = finish_fit(state).key
    state.library.keep(replace(state.fit, plan=plan), {})
    finish_saves()
    later = visitor(tmp_path)
    later.open_entry(key)
    settle(later)
    assert later.fit.plan == plan
