"""From bytes to text, cells, numbers and tables, for every reader."""
