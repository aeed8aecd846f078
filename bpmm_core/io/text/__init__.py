"""From bytes to text, cells, numbers and tables, for every reader.

- Encoding: UTF-8, UTF-16, and UTF-32 with a byte-order mark. Other code pages are read with a note, or asked
  about.
- Separator: Comma, tab, semicolon, bar or spaces, with any line ends.
- Numbers: Decimal point or comma. `1,234` is refused if nothing else in the file shows which it is.
- Several rows of names: The first that tells all columns apart, other than counters; or else the rows joined,
  as `Left V1`.
- A failed formula, such as `#DIV/0!`: Missing, with a note. In `.xls` it cannot be told from an empty cell.
- Other lines: Titles above the header, blank lines and `#` comments are skipped.
- A row of only separators in a series: A censored scan among the numbers; dropped, with a note, at the end.
- A blank row in a workbook: Skipped like a blank line, with a note. A row of empty text in `.xlsx` is a
  censored scan; `NaN` is one in any format.
"""
