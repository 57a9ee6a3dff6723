"""Prints figures, and remembers the targets that they miss."""

from collections.abc import Mapping, Sequence
from statistics import median


class Scores:
    def __init__(self) -> None:
        self.missed: list[str] = []

    def medians(self, title: str, rounds: Mapping[str, Sequence[float]]) -> dict[str, float]:
        print(f"\n{title}")
        for name, figures in rounds.items():
            spread = f"{min(figures):,.1f} to {max(figures):,.1f}"
            print(f"  {name:<44}{median(figures):>10,.1f}   ({spread})", flush=True)
        return {name: median(figures) for name, figures in rounds.items()}

    def figure(
        self, name: str, value: float, *, least: float | None = None, most: float | None = None
    ) -> None:
        line = f"  {name:<44}{value:>10,.2f}"
        if least is not None or most is not None:
            holds = (least is None or value >= least) and (most is None or value <= most)
            target = f"at most {most:g}" if least is None else f"at least {least:g}"
            line += f"   {'holds' if holds else 'MISSED'}: {target}"
            if not holds:
                self.missed.append(name)
        print(line, flush=True)

    def ratios(self, rates: Mapping[str, float], targets: Mapping[str, float]) -> None:
        """The first rate against each of the others."""
        (ours, rate), *others = rates.items()
        for name, theirs in others:
            self.figure(f"{ours} / {name}", rate / theirs, least=targets.get(name))

    def exit_code(self) -> int:
        print(f"\nMissed: {'; '.join(self.missed)}" if self.missed else "\nEvery target holds.")
        return 1 if self.missed else 0
