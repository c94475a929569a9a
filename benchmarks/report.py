"""What the sections find, and its Markdown."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Findings:
    title: str
    note: str
    header: Sequence[str] = ()
    rows: list[Sequence[object]] = field(default_factory=list)

    def markdown(self) -> str:
        parts = [f"### {self.title}", self.note]
        return "\n\n".join([*parts, table(self.header, self.rows)] if self.rows else parts)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"
