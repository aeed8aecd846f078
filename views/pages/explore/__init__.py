"""The linked views of one fit."""

from .page import ExplorePage, change_rule, refit_button

__all__ = ["ExplorePage", "change_rule", "refit_button"]
