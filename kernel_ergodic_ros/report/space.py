"""Panels that show where things are: a demonstration, its mixture, and a search or a plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.report import style
from kernel_ergodic_ros.sim.scene import Scene

MM = 1000.0
_DEVIATIONS = 2.0  # at which a component's outline is drawn
_MAX_DOTS = 1500
_MAX_OUTLINES = 30
_CIRCLE = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 65)), np.sin(np.linspace(0, 2 * np.pi, 65))])
_AXES = (
    "x (mm)",
    "y (mm)",
    "z (mm)",
    "turn about x (\u00b0)",
    "turn about y (\u00b0)",
    "turn about z (\u00b0)",
)


@dataclass(frozen=True)
class Subject:
    """What the panels draw."""

    model: Mixture
    taught: Array  # (n, 7), perhaps empty
    times: Array
    path: Array  # (m, 7), perhaps empty
    path_label: str
    taught_label: str = "demonstration"
    end_colour: str = ""  # of a mark at the path's end; none if empty
    scene: Scene | None = None  # only a simulator knows where the hole is

    def hole(self) -> tuple[Array, Array] | None:
        """Its (k, 3) corners and its centre, in mm."""
        if self.scene is None:
            return None
        pose, flat = self.scene.hole_pose, np.pad(self.scene.hole_outline, ((0, 0), (0, 1)))
        return (pose[:3] + so3.rotate(pose[3:], flat)) * MM, pose[:3] * MM

    def coordinates(self, poses: Array) -> Array:
        """Position in mm, then the turn in degrees from the heaviest mean, both along the base's axes."""
        reference = self.model.means[np.argmax(self.model.weights), 3:]
        turns = so3.log(so3.compose(poses[:, 3:], so3.inverse(reference)))
        return np.hstack([poses[:, :3] * MM, np.degrees(turns)])

    def dots(self) -> Array:
        return self.taught[:: len(self.taught) // _MAX_DOTS + 1, :3] * MM

    def components(self) -> list[tuple[Array, Array]]:
        """Centres and position covariances along the base's axes, in mm, of the heaviest components."""
        order = np.argsort(-self.model.weights)[:_MAX_OUTLINES]
        rotations = so3.to_matrix(self.model.means[order, 3:])
        covariances = rotations @ self.model.covariances[order, 3:, 3:] @ rotations.transpose(0, 2, 1)
        return list(zip(self.model.means[order, :3] * MM, covariances * MM**2, strict=True))


def draw_plane(axes: Axes, subject: Subject, across: int, up: int, title: str) -> None:
    pair = [across, up]
    if (hole := subject.hole()) and pair == [0, 1]:
        corners, middle = hole
        axes.set_facecolor(style.LID)
        axes.fill(*corners[:, pair].T, fc="white", ec=style.INK, lw=1.2, label="hole")
        axes.plot(*middle[pair], "+", ms=13, mew=1.1, color=style.INK, label="its centre", zorder=4)
    for index, (centre, covariance) in enumerate(subject.components()):
        outline = centre[pair] + _DEVIATIONS * _CIRCLE @ np.linalg.cholesky(covariance[np.ix_(pair, pair)]).T
        label = None if index else "mixture (2\u03c3)"
        axes.fill(*outline.T, fc=style.MIXTURE + "1c", ec=style.MIXTURE, lw=1.3, label=label, zorder=2)
    _draw_motion(axes, subject, pair)
    axes.set(title=title, xlabel=_AXES[across], ylabel=_AXES[up])
    axes.set_aspect("equal", adjustable="datalim")


def draw_solid(axes: Any, subject: Subject) -> None:
    """The 3D view, on axes made with `projection="3d"`."""
    for index, (centre, covariance) in enumerate(subject.components()):
        variances, directions = np.linalg.eigh(covariance)
        semi_axes = (directions * _DEVIATIONS * np.sqrt(variances.clip(0))).T
        for ring in range(3):
            outline = centre + _CIRCLE @ np.delete(semi_axes, ring, axis=0)
            label = None if index or ring else "mixture (2\u03c3)"
            axes.plot(*outline.T, color=style.MIXTURE, lw=1, label=label)
    if hole := subject.hole():
        axes.plot(*np.vstack([hole[0], hole[0][:1]]).T, color=style.INK, lw=1.2)
    _draw_motion(axes, subject, [0, 1, 2])
    axes.set(title="In 3D", xlabel=_AXES[0], ylabel=_AXES[1], zlabel=_AXES[2])
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.pane.fill = False
        axis.labelpad = 2 if axis is axes.zaxis else 12
    spans = np.ptp([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()], axis=1)
    axes.set_box_aspect(np.maximum(spans, spans.max() / 4), zoom=0.86)
    axes.view_init(elev=22, azim=-55)


def draw_per_axis(figure: Any, subject: Subject) -> None:
    """Each coordinate over time, and beside it how the three are spread along that coordinate."""
    grid = figure.subplots(3, 4, width_ratios=[3, 1, 3, 1])
    path, taught = subject.coordinates(subject.path), subject.coordinates(subject.taught)
    drawn = subject.coordinates(subject.model.sample(40_000, np.random.default_rng(0)))
    for index, name in enumerate(_AXES):
        history, spread = grid[index % 3, 2 * (index // 3) :][:2]
        spread.sharey(history)
        history.plot(subject.times, path[:, index], color=style.SEARCH, lw=1)
        history.set(ylabel=name, xlabel="time (s)" if index % 3 == 2 else "")
        values = np.concatenate(
            [path[:, index], taught[:, index], np.percentile(drawn[:, index], [0.2, 99.8])]
        )
        bins = np.linspace(values.min(), values.max(), 25)
        for poses, look in (
            (taught, {"color": style.DEMONSTRATION, "fill": True, "alpha": 0.45}),
            (drawn, {"color": style.MIXTURE, "lw": 1.5}),
            (path, {"color": style.SEARCH, "lw": 1.2}),
        ):
            counts = np.histogram(poses[:, index], bins)[0] / max(len(poses), 1)
            spread.stairs(counts, bins, orientation="horizontal", **look)
        spread.set(xticks=[], xlabel="share of time" if index % 3 == 2 else "")
        spread.tick_params(labelleft=False)


def add_legend(figure: Figure, source: Axes) -> None:
    handles, labels = source.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))


def _draw_motion(axes: Axes, subject: Subject, columns: list[int]) -> None:
    if len(subject.taught):
        dots = subject.dots()[:, columns]
        axes.plot(*dots.T, ".", ms=4, mew=0, color=style.DEMONSTRATION, label=subject.taught_label, zorder=3)
    if len(subject.path):
        path = subject.path[:, columns] * MM
        width = 1.8 if subject.end_colour else 0.9
        axes.plot(*path.T, color=style.SEARCH, lw=width, label=subject.path_label, zorder=4)
        axes.plot(*path[:1].T, "o", ms=7, mfc="white", mec=style.SEARCH, mew=1.6, label="start", zorder=5)
        if subject.end_colour:
            axes.plot(*path[-1:].T, "o", ms=10, color=subject.end_colour, mec="white", label="end", zorder=6)
