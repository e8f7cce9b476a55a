"""The settings of an insertion, shared by the nodes and the simulation without ROS."""

import math
from dataclasses import dataclass

from kernel_ergodic_ros.insertion.keep_out import boxes_text
from kernel_ergodic_ros.settings import Settings, setting

DERIVED = math.nan  # worked out from the measured arm and the peg; tuning.py has the rules


@dataclass(frozen=True)
class SpeedSettings(Settings):
    max_linear_speed: float = setting(0.05, "Speed limit of the tool's tip.", "m/s", (0.001, 0.25))
    max_angular_speed: float = setting(0.5, "Turning speed limit of the tool.", "rad/s", (0.01, 1.5))


@dataclass(frozen=True)
class TrackerSettings(SpeedSettings):
    method: str = setting("ergodic", "The search.", choices=("ergodic", "paper"))
    peg_size: float = setting(0.038, "The peg's largest width.", "m", (0.002, 0.3))
    part: str = setting(
        "", "A part's name or file, YAML or a mesh, which gives the search the outline and peg_size."
    )
    holding: str = setting(
        "peg",
        "What the arm holds. For a nut or a bush, peg_size is the post's width.",
        choices=("peg", "hole"),
    )
    lid_height: float = setting(
        math.nan,
        "Height of the lid's top face, from the base against the model's axis; NaN finds it by touch.",
        "m",
        (-2.0, 2.0),
    )
    rehearse: bool = setting(False, "Go through the search slowly, above the lid, and never press.")
    max_approach: float = setting(0.5, "A model further than this from the peg is refused.", "m", (0.01, 5.0))
    max_tilt: float = setting(
        1.047, "A model for which the peg would have to tilt further is refused.", "rad", (0.05, 3.15)
    )
    max_turn: float = setting(
        2.0, "A model for which the peg would have to turn further, in all, is refused.", "rad", (0.05, 3.15)
    )
    max_lean: float = setting(
        0.35,
        "The search asks for no more lean than this, from the taught peg; 0 keeps it upright.",
        "rad",
        (0.0, 0.5),
    )
    keep_out: str = setting(
        "",
        "Boxes that the tip must stay out of: for each, its lower x, y, z and then its upper ones.",
        "m",
        converter=boxes_text,
    )
    min_step_seconds: float = setting(0.1, "Least time from one waypoint to the next.", "s", (0.01, 5.0))
    touch_speed: float = setting(0.018, "Speed limit of the last descent onto the lid.", "m/s", (0.001, 0.1))
    stiffness: tuple[float, ...] = setting(
        (DERIVED,) * 6,
        "Stiffness along the task frame's x, y and z, then about them; NaN derives it.",
        "N/m, Nm/rad",
        (1.0, 3000.0),
    )
    clearance: float = setting(0.005, "Travel this far above the demonstration.", "m", (0.0, 0.2))
    contact_force: float = setting(
        DERIVED, "Force against which the lid must stand firm; NaN derives it.", "N", (0.5, 30.0)
    )
    press_force: float = setting(
        DERIVED, "How hard the search presses as it slides; NaN derives it.", "N", (0.5, 30.0)
    )
    snag_force: float = setting(
        DERIVED, "Sideways force at which the peg is lifted free; NaN derives it.", "N", (2.0, 200.0)
    )
    catch_depth: float = setting(
        DERIVED, "Depth at which the search pauses to seat the peg; NaN derives it.", "m", (0.001, 0.05)
    )
    seat_margin: float = setting(0.004, "Seat the peg this far past the success depth.", "m", (0.001, 0.05))
    nudge: float = setting(
        DERIVED, "Longest sideways move to find a wall of the hole; NaN derives it.", "m", (0.002, 0.05)
    )


@dataclass(frozen=True)
class MonitorSettings(Settings):
    success_depth: float = setting(0.008, "Depth under the lid that counts as in.", "m", (0.001, 0.1))
    success_test: str = setting(
        "zero_force",
        "What must hold at depth: no force along the axis, or a firm bottom.",
        choices=("zero_force", "bottom"),
    )
    zero_force: float = setting(
        DERIVED, "Largest tared force along the axis that counts as zero; NaN derives it.", "N", (0.1, 20.0)
    )
    hold_seconds: float = setting(0.2, "How long depth and zero force must last.", "s", (0.05, 5.0))
    wall_force: float = setting(
        DERIVED, "Force against which a wall of the hole must stand firm; NaN derives it.", "N", (0.5, 30.0)
    )
    tare_seconds: float = setting(
        0.2, "Least time for which the wrench is tared in the air.", "s", (0.05, 5.0)
    )
    max_force: float = setting(30.0, "Tared force that stops the arm.", "N", (1.0, 200.0))
    max_torque: float = setting(
        DERIVED, "Tared torque that stops the arm; NaN derives it.", "Nm", (0.1, 50.0)
    )
    max_stray: float = setting(
        0.05, "How far the tool may leave the box around its start and its target.", "m", (0.005, 1.0)
    )
    workspace_lower: tuple[float, ...] = setting(
        (-1.5, -1.5, -1.5), "Lower corner of the box that the tool must stay in.", "m", (-10.0, 10.0)
    )
    workspace_upper: tuple[float, ...] = setting(
        (1.5, 1.5, 1.5), "Upper corner of the box that the tool must stay in.", "m", (-10.0, 10.0)
    )
    stale_seconds: float = setting(0.15, "Silent or frozen data stop the arm after this.", "s", (0.02, 5.0))


def given_or(given: float, derived: float) -> float:
    return float(derived if math.isnan(given) else given)
