"""How an object shows itself in a notebook and at a prompt. It says what in a `Card`, and this says how."""

from .card import Card, Displayed, Table, card_of, printable

__all__ = ["Card", "Displayed", "Table", "card_of", "printable"]
