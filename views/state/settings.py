"""What every form shares: reading what was typed into a parameter, and refusing it by its label."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, ClassVar, Self

import param

from bpmm_core import InputError
from bpmm_core.io.text.numbers import is_number
from bpmm_core.io.text.typed import typed_number, unmistakable, which_number

POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class Integers(param.Integer):  # type: ignore[type-arg]
    """A tuple of one or more whole numbers, each within the bounds."""

    def __init__(self, default: Any, **options: Any) -> None:
        super().__init__(default, **options)

    def _validate(self, val: Any) -> None:
        if not isinstance(val, tuple) or not val:
            raise ValueError(f"{self.name} takes a tuple of one or more whole numbers, not {val!r}.")
        for one in val:
            super()._validate(one)


class Settings(param.Parameterized):
    """The parameters of a form. Each has its label on screen as `label`, and its explanation as `doc`."""

    UNSET: ClassVar[str] = "auto"  # the word for a number that is None
    HINTS: ClassVar[Mapping[str, Mapping[Any, str]]] = {}  # where each choice has its own explanation

    refused = param.Dict({}, doc="The text of each box that its parameter did not take, by name.")

    @classmethod
    def of(cls, record: Any) -> Self:
        """With the values of a record whose fields have the same names, such as a `Cleaning`."""
        values = {name: value for name, value in vars(record).items() if name in cls.param}
        unset = [name for name, value in values.items() if value == "auto" and cls.kind(name) == "number"]
        return cls(**values | dict.fromkeys(unset))

    @classmethod
    def labels(cls) -> dict[str, str]:
        return {name: str(cls.param[name].label) for name in cls.param}

    @classmethod
    def kind(cls, name: str) -> str:
        kinds = {"choice": param.Selector, "switch": param.Boolean, "number": param.Number}
        return next((kind for kind, type_ in kinds.items() if isinstance(cls.param[name], type_)), "text")

    @classmethod
    def read(cls, name: str, text: str) -> Any:
        """The value that a control's text stands for. An empty box is its default."""
        parameter, text = cls.param[name], text.strip()
        if isinstance(parameter, param.Selector):
            return {str(value): value for value in parameter.objects}[text]
        if isinstance(parameter, param.Boolean):
            return text == "True"
        if isinstance(parameter, param.String):
            return text or parameter.default
        if text.lower() in ("", cls.placeholder(name)):
            return parameter.default
        is_list = isinstance(parameter, Integers)
        numbers = tuple(map(typed_number, re.findall(r"[^\s,;]+", text) if is_list else [text]))
        if None in numbers or cls._question(name, text):
            raise InputError(cls.refusal(name, text))
        value = numbers if is_list else numbers[0]
        try:
            parameter._validate(value)
            if all(map(math.isfinite, numbers)):  # type: ignore[arg-type]
                return value
        except (ValueError, OverflowError):
            pass
        raise InputError(cls.refusal(name, text))

    @classmethod
    def placeholder(cls, name: str) -> str:
        default = cls.param[name].default
        return cls.UNSET if default is None else _written(default)

    @classmethod
    def remedy(cls, name: str, text: str) -> str:
        """What to type in place of this refused text: one of its two readings, or else within the bounds."""
        if question := cls._question(name, text):
            return question
        parameter = cls.param[name]
        (low, high), (from_low, to_high) = parameter.bounds, parameter.inclusive_bounds
        kinds: dict[type, str] = {Integers: "whole numbers", param.Integer: "a whole number"}
        words = f"Use {kinds.get(type(parameter), 'a number')} {'from' if from_low else 'above'} {low:g}"
        if high is not None:
            words += f"{' to' if from_low else ', up to'} {'' if to_high else 'below '}{high:g}"
        return words + (", or leave it empty." if parameter.default is None else ".")

    @classmethod
    def refusal(cls, name: str, text: str, label: str = "") -> str:
        shown = text if is_number(text) or text.lower() == "nan" else repr(text)
        return f"{label or cls.param[name].label} is {shown}. {cls.remedy(name, text)}"

    @classmethod
    def _question(cls, name: str, text: str) -> str:
        if not isinstance(cls.param[name], Integers):
            return which_number(text)
        doubtful = (part.strip(",") for part in re.split(r"[\s;]+", text))
        part = next((part for part in doubtful if "," in part and which_number(part)), "")
        return part and f"Is {part} one number or two? Leave out the comma, or put a space after it."

    def enter(self, name: str, text: str) -> None:
        """Sets a parameter from its control. Refused text stays in its box, as a `problem`, until fixed."""
        others = {other: typed for other, typed in self.refused.items() if other != name}
        try:
            value = self.read(name, text)
        except InputError:
            self.refused = others | {name: text.strip()}
        else:
            self.param.update(**{name: value}, refused=others)

    def take(self, values: Mapping[str, Any]) -> None:
        """Sets the form to saved values, and passes over those that it lacks or refuses."""
        with param.parameterized.batch_call_watchers(self):
            self.refused = {}
            for name in values.keys() & self.param.objects().keys() - {"name", "refused"}:
                is_unset = self.kind(name) == "number" and values[name] == "auto"
                with suppress(TypeError, ValueError):
                    setattr(self, name, None if is_unset else values[name])

    def applies(self, name: str) -> bool:
        """Whether the setting has any effect, given the others."""
        return True

    def problem(self, *names: str) -> str:
        """Why these settings, or else all that apply, cannot be used. Empty if they can."""
        wrong = (name for name in names or self.refused if name in self.refused and self.applies(name))
        return " ".join(self.refusal(name, self.refused[name], self.label(name)) for name in wrong)

    def text(self, name: str) -> str:
        """What the box holds. A default is left to the placeholder."""
        value = getattr(self, name)
        return self.refused.get(name, "" if value == self.param[name].default else _written(value))

    def label(self, name: str) -> str:
        """As on screen now. Another setting may rename this one."""
        return str(self.param[name].label)

    def hint(self, name: str) -> str:
        return self.HINTS[name][getattr(self, name)] if name in self.HINTS else self.param[name].doc or ""

    def changed(self, *names: str) -> dict[str, Any]:
        """Those of the named values that are not at their defaults."""
        values = {name: getattr(self, name) for name in names}
        return {name: value for name, value in values.items() if value != self.param[name].default}


def titled(titles: Mapping[Any, str]) -> dict[str, Any]:
    """A Selector's `objects`, from the title of each value."""
    return {title: value for value, title in titles.items()}


def _written(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_written, value))
    return unmistakable(str(value).removesuffix(".0")) if isinstance(value, float) else str(value)
