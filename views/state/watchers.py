"""Cuts a page loose from the state that it follows, so that the state can outlive it."""

from collections.abc import Iterable, Iterator

import param
from param.parameterized import Watcher


def parts(whole: param.Parameterized) -> list[param.Parameterized]:
    """It, and every object with parameters that it holds as an attribute, at any depth."""
    found = [whole]
    for part in found:
        for value in vars(part).values():
            held = value.values() if isinstance(value, dict) else [value]
            found += [one for one in held if isinstance(one, param.Parameterized) and one not in found]
    return found


def watchers(whole: param.Parameterized, besides: Iterable[Watcher] = ()) -> list[Watcher]:
    """Whatever follows any of its parts now."""
    known = set(map(id, besides))
    return list({id(one): one for one in _each_watcher(whole) if id(one) not in known}.values())


def unwatch(some: Iterable[Watcher]) -> None:
    for watcher in some:
        watcher.inst.param.unwatch(watcher)


def _each_watcher(whole: param.Parameterized) -> Iterator[Watcher]:
    for part in parts(whole):
        for by_attribute in part.param.watchers.values():
            yield from by_attribute.get("value", ())
