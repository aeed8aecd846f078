"""The paper's own EM algorithms. docs/published.md lists their departures from the printed equations."""
