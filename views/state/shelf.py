"""The simulations and power curves. They belong to no fit, so the workspace keeps them by themselves."""

from dataclasses import replace
from typing import Any

import param

from bpmm_core import InputError
from bpmm_core.storage.plain import plain

from .library import Library
from .parts import Study
from .records import About, Record, Records
from .simulations import FIT, Power, Trial
from .simulator import Simulator

_KEY = "simulations"
_VIEWS = {"trial": "result", "power": "power"}  # by the name of the outcome in `Simulator`


class Shelf(param.Parameterized):
    """Only what is on show is in memory, since a simulation is as large as a fit."""

    def __init__(self, simulator: Simulator, library: Library) -> None:
        super().__init__()
        self._simulator, self._library = simulator, library
        self.records = Records(self._save)
        self._shown: dict[str, tuple[str, object]] = {}  # by kind, the record's key and its answer
        simulator.param.watch(self._keep, list(_VIEWS))

    @property
    def listed(self) -> list[Record]:
        return self.records.naming(_KEY)

    def look(self) -> None:
        """Lists what was saved, and fills each empty view with its latest."""

        def done(study: Study) -> None:
            self.records.take(record for record in study.records if record.kind in _VIEWS)
            latest = {record.kind: record for record in sorted(self.listed, key=lambda one: one.seen)}
            for kind in latest.keys() - self._shown.keys():
                self.show(latest[kind].key, asked=False)

        self._library.use_shelf(lambda place: place.read_parts(_KEY, lambda name: "answer" not in name), done)

    def show(self, key: str, asked: bool = True) -> None:
        """If the user `asked` for it, the page turns to it and the design becomes its own."""
        simulator, part = self._simulator, f"answer-{key}"

        def done(study: Study) -> None:
            answer, record = study.others.get(part), self.records.items.get(key)
            if record is None or (record.kind in self._shown and not asked):
                return
            if not isinstance(answer, Trial if record.kind == "trial" else Power):
                message = f"{record.name} cannot be read. Remove it from the list, and simulate it again."
                self._library.complain(InputError(message))
                return
            self._shown[record.kind] = key, answer
            simulator.param.update({record.kind: answer}, method=FIT)
            if asked:
                self.records.note(key)
                plan = answer.plan
                simulator.settings.take(
                    vars(plan.design) | {"seed": plan.seed, "covariates": plan.covariates}
                )
                simulator.view = _VIEWS[record.kind]

        self._library.use_shelf(lambda place: place.read_parts(_KEY, lambda name: name == part), done)

    def remove(self, key: str) -> None:
        self.records.remove(key)
        for kind in [kind for kind, (shown, _) in self._shown.items() if shown == key]:
            self._simulator.param.update({kind: None})

    def _keep(self, *events: param.parameterized.Event) -> None:
        for kind, answer in ((event.name, event.new) for event in events):
            if answer is None or answer is self._shown.get(kind, ("", None))[1]:
                continue
            plan, design = answer.plan, answer.plan.design
            asked: dict[str, Any] = {"plan": plain(plan)}
            sizes = f"{design.n_scans} scans × {design.n_regions} regions, seed {plan.seed}"
            name = f"Simulation of {design.n_subjects} subjects × {sizes}"
            if isinstance(answer, Power):
                asked["cells"] = answer.summary[["n_subjects", "replicates"]].to_numpy().tolist()
                name = f"Power curve for {sizes}"
            record = self.records.add(Record(kind, name, "Simulate", (About(_KEY, ""),), asked, answer))
            self.records.items = self.records.items | {record.key: replace(record, answer=None)}
            self._shown[kind] = record.key, answer

    def _save(self, record: Record, parts: dict[str, Any], is_light: bool) -> None:
        self._library.use_shelf(lambda place: place.save_parts(_KEY, parts))
