"""The mixture with its atoms tied over time: H states that anyone can be in at any scan."""
