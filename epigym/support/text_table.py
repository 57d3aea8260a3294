"""A table whose cells are already text."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from epigym.errors import printable


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest are numbers, aligned right

    def markdown(self) -> str:
        rule = ["---"] * self.text_columns + ["--:"] * (len(self.header) - self.text_columns)
        return "".join(f"| {' | '.join(row)} |\n" for row in (self.header, rule, *self.rows))

    def plain(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        for column in range(len(self.header)):
            width = max(len(line[column]) for line in lines)
            for line in lines:
                line[column] = (
                    line[column].ljust(width) if column < self.text_columns else line[column].rjust(width)
                )
        return "\n".join([printable(self.title), *("  ".join(line) for line in lines)])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ["left" if column < self.text_columns else "right" for column in range(len(cells))]
            marked = (
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(marked)}</tr>"

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><caption>{html.escape(self.title)}</caption>{line('th', self.header)}{body}</table>"
