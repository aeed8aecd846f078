"""Templates and Python meet by name. Every name must resolve, in branches that no other test renders too."""

import ast
import pkgutil
import re
from dataclasses import replace
from pathlib import Path

import bpmm_views
import jinja2
import pytest
from bpmm_views import application, resources
from bpmm_views.pages.explore import ExplorePage
from bpmm_views.pages.main_area import MainArea
from bpmm_views.state.overview import survey
from bpmm_views.state.visitor import Fit, State
from bpmm_views.ui.components import Fragment
from jinja2 import nodes

from bpmm_core import export

from ...analysis.planted import assessed, three_states
from ..visitors import settle, small_result

UPLOAD_ACTIONS = set(re.findall(r'"(upload_\w+)"', resources.read("scripts/uploads.js")))
ATTRIBUTE = re.compile(r'data-(?:action|submit)="([^"]*)("?)')


class Templates:
    def __init__(self, sources):
        self.macros, self._names = {}, {}
        for file, source in sources.items():
            tree = jinja2.Environment().parse(source)
            own = {macro.name: macro for macro in tree.find_all(nodes.Macro)}
            self.macros |= {f"{file}.{name}": macro for name, macro in own.items()}
            self._names[file] = {name: f"{file}.{name}" for name in own}
            for line in tree.find_all(nodes.FromImport):
                for name in line.names:
                    name, alias = name if isinstance(name, tuple) else (name, name)
                    self._names[file][alias] = f"{line.template.value.removesuffix('.html')}.{name}"

    @property
    def imported(self):
        return {macro for names in self._names.values() for macro in names.values()}

    def reached(self, macro, given=None):
        """The macro and all that it uses, each with the expressions that its arguments were given."""
        yield macro, given or {}
        body, names = self.macros[macro], self._names[macro.partition(".")[0]]
        local = {name.name for name in body.find_all(nodes.Name) if name.ctx != "load"}
        calls = {id(call.node): call for call in body.find_all(nodes.Call)}
        for name in body.find_all(nodes.Name):
            if name.name in names and name.name not in local:
                other, call = names[name.name], calls.get(id(name))
                order = [argument.name for argument in self.macros[other].args]
                passed = dict(zip(order, call.args, strict=False)) if call else {}
                passed |= {one.key: one.value for one in call.kwargs} if call else {}
                yield from self.reached(other, passed)

    def actions(self, macro):
        """Every action that it can report, down any branch."""
        found = set()
        for one, given in self.reached(macro):
            for output in self.macros[one].find_all(nodes.Output):
                for part, following in zip(output.nodes, [*output.nodes[1:], None], strict=True):
                    text = part.data if isinstance(part, nodes.TemplateData) else ""
                    for name, is_whole in ATTRIBUTE.findall(text):
                        assert is_whole or not name, f"{one} joins an action's name from parts"
                        found |= {name} if is_whole else self._constants(following, given, one)
                    if re.search("data-(upload|drop)=", text):
                        found |= UPLOAD_ACTIONS
        return found

    def _constants(self, expression, given, macro):
        if isinstance(expression, nodes.CondExpr):
            return set().union(
                *(self._constants(one, given, macro) for one in (expression.expr1, expression.expr2))
            )
        if isinstance(expression, nodes.Name) and expression.name in given:
            return self._constants(given[expression.name], {}, macro)
        assert isinstance(expression, nodes.Const), f"{macro} computes an action's name. Write it out."
        return {expression.value}


FILES = {path.stem: path.read_text("utf-8") for path in (resources.FOLDER / "templates").glob("*.html")}
TEMPLATES = Templates(FILES)


def tour():
    """Builds every page and tab, with every kind of thing that they can show."""
    application.create_page()
    state = State()
    state.settings.param.update(advanced=True, estimator="published")
    application.Sidebar(state).__panel__()
    area = MainArea(state, application.Access())
    state.loader.load_demo()
    for name, value in {"n_subjects": 4, "n_scans": 40, "n_regions": 4, "sizes": 4, "replicates": 1}.items():
        state.simulator.settings.enter(name, str(value))
    state.page = "Simulate"
    for run in (state.simulator.run, state.simulator.run_power):
        run({"model": "idpac"})
        settle(state)
    results = (assessed(small_result(), ("activation", 0.5)), replace(small_result()))
    fits = [Fit(number, one, survey(one)) for number, one in enumerate(results, 1)]
    state.param.update(fits=fits, fit=fits[0])
    for name in state.param.page.objects:
        state.page = name
        page = area._built.get(name)
        for tab in page.param.tab.objects if page and "tab" in page.param else ():
            page.tab = tab
        if name == "Compare":
            page.comparison.pick_kind("fits")
    selection = ExplorePage(Fit(3, states := three_states(), survey(states))).selection
    for tab in ("occupancy", "transitions", "edges", "networks"):
        selection.tab = tab
    area._built["Export"].close()
    state.close()


@pytest.fixture(scope="module")
def built():
    """The macro and the handlers' names of every fragment that the tour made."""
    made, build = set(), Fragment.__init__

    def record(self, macro, actions=None, **params):
        made.add((macro, frozenset(actions or ())))
        build(self, macro, actions, **params)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Fragment, "__init__", record)
        tour()
    return made


def test_every_macro_that_python_or_a_template_names_exists():
    named = {
        node.value
        for path in Path(bpmm_views.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and re.fullmatch(rf"({'|'.join(FILES)})\.\w+", str(node.value))
    }
    files = {name for name in named if name.endswith((".html", ".css", ".js", ".py", ".zip"))}
    # The script that is written for the user names the core's module, which shares a template's name.
    inside = [*dir(export), *(module.name for module in pkgutil.iter_modules(export.__path__))]
    files |= {f"export.{name}" for name in inside} - TEMPLATES.macros.keys()
    assert "shell.header" in named
    assert (named - files | TEMPLATES.imported) - TEMPLATES.macros.keys() == set()


def test_every_macro_is_used(built):
    """If this names a macro that is in use, make the tour reach it, so that its actions are checked too."""
    used = {one for macro, _ in built for one, _ in TEMPLATES.reached(macro)}
    assert TEMPLATES.macros.keys() - used == set()


def test_every_action_has_a_handler_in_its_own_fragment(built):
    lacking = {(macro, action) for macro, handled in built for action in TEMPLATES.actions(macro) - handled}
    assert lacking == set()


def test_every_handler_has_an_action(built):
    """Fragments can share their handlers, so one of those that do is enough."""
    emitted = {handled: set() for _, handled in built}
    for macro, handled in built:
        emitted[handled] |= TEMPLATES.actions(macro)
    assert set().union(*(handled - actions for handled, actions in emitted.items())) == set()


def test_actions_are_found_in_branches_arguments_and_other_files():
    templates = Templates(
        {
            "parts": '{% macro menu(action) %}<select data-action="{{ action }}">{% endmacro %}',
            "page": """{% from "parts.html" import menu as pick %}
                {% macro top(on) %}
                {% if on %}{{ pick("first") }}{% else %}<form data-submit="second">{% endif %}
                <a data-action="{{ 'third' if on else 'fourth' }}">
                {% endmacro %}
                {% macro computed(name) %}<a data-action="{{ name }}">{% endmacro %}""",
        }
    )
    assert templates.actions("page.top") == {"first", "second", "third", "fourth"}
    with pytest.raises(AssertionError, match="computes"):
        templates.actions("page.computed")


def test_no_page_defines_a_component_that_an_open_browser_would_not_know():
    defining = [
        path.name
        for path in Path(bpmm_views.__file__).parent.rglob("*.py")
        if re.search(r"^class \w+\(.*(JSComponent|Fragment|Player|Ruler|Courier)\)", path.read_text(), re.M)
    ]
    assert defining == ["components.py"]
