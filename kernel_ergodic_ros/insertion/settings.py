"""The settings of an insertion, shared by the nodes and the simulation without ROS."""

import math
from dataclasses import dataclass

from kernel_ergodic_ros.settings import Settings, setting

STUCK_SHARE = 0.5  # of snag_force; pulled any harder, a peg that slips off the rim strikes the lid


@dataclass(frozen=True)
class SpeedSettings(Settings):
    max_linear_speed: float = setting(0.05, "Speed limit of the tool's tip.", "m/s", (0.001, 0.25))
    max_angular_speed: float = setting(0.5, "Turning speed limit of the tool.", "rad/s", (0.01, 1.5))


@dataclass(frozen=True)
class TrackerSettings(SpeedSettings):
    method: str = setting("ergodic", "The search.", choices=("ergodic", "paper"))
    lid_height: float = setting(
        math.nan, "Height of the lid's top face in the base frame; NaN finds it by touch.", "m", (-2.0, 2.0)
    )
    rehearse: bool = setting(False, "Go through the search slowly, above the lid, and never press.")
    min_step_seconds: float = setting(0.1, "Least time from one waypoint to the next.", "s", (0.01, 5.0))
    touch_speed: float = setting(0.025, "Speed of the last descent onto the lid.", "m/s", (0.001, 0.1))
    stiffness: tuple[float, ...] = setting(
        (800.0, 800.0, 500.0, 15.0, 15.0, 15.0),
        "Stiffness along base x, y and z, then about them.",
        "N/m, Nm/rad",
        (1.0, 3000.0),
    )
    clearance: float = setting(0.005, "Travel this far above the demonstration.", "m", (0.0, 0.2))
    contact_force: float = setting(2.5, "Upward force that counts as touching the lid.", "N", (0.5, 30.0))
    press_force: float = setting(
        2.5, "How hard the ergodic search presses as it slides; harder ones jolt more.", "N", (0.5, 30.0)
    )
    snag_force: float = setting(
        16.0,
        "Sideways force at which the peg is lifted free; the ergodic search stops pulling at half of it.",
        "N",
        (2.0, 200.0),
    )
    catch_depth: float = setting(
        0.004, "Depth under the lid at which the search pauses to seat the peg.", "m", (0.001, 0.05)
    )
    seat_margin: float = setting(0.004, "Seat the peg this far past the success depth.", "m", (0.001, 0.05))
    nudge: float = setting(0.014, "Longest sideways push to feel a wall of the hole.", "m", (0.002, 0.05))


@dataclass(frozen=True)
class MonitorSettings(Settings):
    success_depth: float = setting(0.008, "Depth under the lid that counts as in.", "m", (0.001, 0.1))
    zero_force: float = setting(1.5, "Largest tared z force that counts as zero.", "N", (0.1, 20.0))
    hold_seconds: float = setting(0.2, "How long depth and zero force must last.", "s", (0.05, 5.0))
    wall_force: float = setting(2.0, "Sideways force that counts as a wall of the hole.", "N", (0.5, 30.0))
    tare_seconds: float = setting(0.2, "How long the wrench is averaged in the air.", "s", (0.05, 5.0))
    max_force: float = setting(30.0, "Tared force that stops the arm.", "N", (1.0, 200.0))
    max_torque: float = setting(5.0, "Tared torque that stops the arm.", "Nm", (0.1, 50.0))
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
