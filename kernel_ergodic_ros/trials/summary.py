"""Turns trials into rows of figures, a table and a plot."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from kernel_ergodic_ros.insertion.task import STEP_BUDGET, Outcome
from kernel_ergodic_ros.report import style
from kernel_ergodic_ros.trials.job import Result

_COLOURS = {
    "ergodic": style.SEARCH,
    "spiral": style.MIXTURE,
    "paper": style.GOOD,
    "replay": style.BAD,
    "replay-lowered": style.MUTED,
    "spiral-leaning": "#7b4fa3",
}
_MISHAPS = {"false": "false_successes", "missed": "missed_successes", "faults": "faults"}


def rows_of(results: Sequence[Result]) -> list[dict[str, Any]]:
    """A row for each scenario, shape and method."""
    groups = defaultdict(list)
    for result in results:
        groups[result.job.scenario, result.job.shape, result.job.method].append(result)
    return [
        {"scenario": scenario, "shape": shape, "method": method, **figures_of(group)}
        for (scenario, shape, method), group in groups.items()
    ]


def figures_of(results: Sequence[Result]) -> dict[str, Any]:
    """Intervals hold 95 %: Wilson's for success, Student's for time. A failure counts as the whole budget."""
    count, successes = len(results), sum(result.success for result in results)
    interval = stats.binomtest(successes, count).proportion_ci(method="wilson")
    seconds = [result.capped_seconds for result in results]
    steps = [result.steps if result.success else max(result.steps, STEP_BUDGET) for result in results]
    margin = stats.t.ppf(0.975, count - 1) * stats.sem(seconds) if count > 1 else None
    return {
        "trials": count,
        "successes": successes,
        "success_interval": [round(float(bound), 4) for bound in interval],
        "false_successes": sum(result.false_success for result in results),
        "missed_successes": sum(result.missed_success for result in results),
        "faults": sum(result.outcome == Outcome.FAULT for result in results),
        "mean_steps_capped": round(float(np.mean(steps)), 1),
        "mean_seconds_capped": round(float(np.mean(seconds)), 2),
        "seconds_margin": None if margin is None else round(float(margin), 2),
        "peak_force": max(result.peak_force for result in results),
        "mean_wall_seconds": round(float(np.mean([result.wall_seconds for result in results])), 3),
    }


def table_of(rows: Sequence[dict[str, Any]]) -> str:
    lines = [["scenario", "shape", "method", "in", "95 %", "steps", "seconds", "peak N", *_MISHAPS]]
    for row in rows:
        low, high = row["success_interval"]
        margin = "" if row["seconds_margin"] is None else f" +- {row['seconds_margin']:.1f}"
        lines.append(
            [
                *(row[key] for key in ("scenario", "shape", "method")),
                f"{row['successes']}/{row['trials']}",
                f"{100 * low:.0f}-{100 * high:.0f} %",
                f"{row['mean_steps_capped']:.0f}",
                f"{row['mean_seconds_capped']:.1f}{margin}",
                f"{row['peak_force']:.1f}",
                *(str(row[key]) for key in _MISHAPS.values()),
            ]
        )
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def plot_success(results: Sequence[Result], path: Path) -> None:
    """The share inserted against robot time: a panel for each scenario, with the shapes pooled."""
    scenarios = list(dict.fromkeys(result.job.scenario for result in results))
    methods = list(dict.fromkeys(result.job.method for result in results))
    end = max(result.capped_seconds for result in results)
    with style.new_figure(max(2.7 * len(scenarios), 6.5), 3.3) as figure:
        panels = figure.subplots(1, len(scenarios), sharey=True, squeeze=False)[0]
        for panel, scenario in zip(panels, scenarios, strict=True):
            for method in methods:
                chosen = [one for one in results if (one.job.scenario, one.job.method) == (scenario, method)]
                times = sorted(one.capped_seconds for one in chosen if one.success)
                shares = 100 * np.arange(len(times) + 1) / max(len(chosen), 1)
                curve = [0, *times, end], [*shares, shares[-1]]
                panel.step(*curve, where="post", color=_COLOURS[method], label=method)
            panel.set(title=scenario, xlabel="robot time (s)", xlim=(0, end), ylim=(-2, 102))
            panel.grid(True)
        panels[0].set_ylabel("inserted, in simulation (%)")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(methods))
        style.save(figure, path)
