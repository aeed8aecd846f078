"""The exceptions that callers are meant to catch."""

import threading


class InputError(ValueError):
    """The user's data or settings were refused. The message names the place and the remedy."""


class SettingError(InputError):
    """A refusal of the argument called `setting`, which a form can repeat under its own label for that.

    `predicate` is the message from the verb on, where the message itself would not suit a form.
    """

    def __init__(self, message: str, setting: str = "", predicate: str = "") -> None:
        super().__init__(message)
        self.setting, self.predicate = setting, predicate

    def naming(self, label: str) -> str:
        return f"{label} {self.predicate}" if self.predicate else f"{label}: {self}"


class Cancelled(Exception):
    """The caller's `cancel` event was set while the work was running."""


def stop_if(cancel: threading.Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled
