"""The paper's scaling figure: time against dimension, for each method."""

from pathlib import Path
from typing import Any

from kernel_ergodic_ros.bench.tables import ORDINALS
from kernel_ergodic_ros.report import style

COLOURS = (style.MIXTURE, style.GOOD, style.BAD, style.MUTED, "#8a5fbf", "#8c6d4f", "#d16ba5", "#2aa5b0")


def plot_scaling(results: dict[str, Any], path: Path) -> None:
    with style.new_figure(10, 4.6) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, (order, ordinal) in zip(panels, ORDINALS.items(), strict=True):
            ours = [row for row in results["planner"] if row["order"] == order and not row["anywhere"]]
            axes.plot(*_points(ours), "o-", color=style.SEARCH, linewidth=2.5, label="This planner")
            theirs = [row for row in results["peers"] if row["order"] == order]
            for n, name in enumerate(dict.fromkeys(row["peer"] for row in theirs)):
                rows, colour = [row for row in theirs if row["peer"] == name], COLOURS[n % len(COLOURS)]
                axes.plot(*_points(rows), "o:" if rows[0]["greedy"] else "o-", color=colour, label=name)
                short = [row for row in rows if row["reached"] < 0.5]
                axes.plot(*_points(short), "o", color=colour, markerfacecolor="white")
            axes.set(title=f"{ordinal.capitalize()} order", xlabel="dimensions", yscale="log")
            axes.set_xticks([row["dimension"] for row in ours])
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
            axes.grid(axis="y")
        panels[0].set_ylabel("ms to reach the planner's metric B")
        panels[0].plot([], [], "o", color=style.INK, markerfacecolor="white", label="stopped short of it")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        style.save(figure, path)


def _points(rows: list[dict[str, Any]]) -> tuple[list[int], list[float]]:
    return [row["dimension"] for row in rows], [1e3 * row["seconds"] for row in rows]
