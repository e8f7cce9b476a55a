"""Says why a peg is probably not in, and what to do, from what the goal has met."""

from kernel_ergodic_ros.insertion.contact import SOFTEST_SURFACE
from kernel_ergodic_ros.insertion.executive.deep_holes import GUIDED_DEPTH
from kernel_ergodic_ros.insertion.executive.moves import Moves
from kernel_ergodic_ros.insertion.fixture import USUAL_LOWERING
from kernel_ergodic_ros.insertion.slip import CLEAR_SLIP

ENTERED = 0.0025  # m; a tilted peg dips less on the rim
PROVABLE = 0.6  # of max_force; the governor backs off from a force that rises past this
SLIP_ADVICE = "grip it more firmly, and check that the hole is clear"
IN_THE_WAY = (
    "the tool backed off from a load near max_force where the air should be free; look for an obstacle or "
    "a cable, and check that the peg is out of the hole, that the wrench is free of the tool's weight, "
    "and that its torque is not about the base's origin"
)
OFF_BOX = (
    "the peg keeps going below the lid with no hole around it, so it is off the box; "
    "check that the part is where it was taught, and that any lid_height is not too high"
)


def no_surface(moves: Moves) -> str:
    fixture = moves.fixture
    if moves.soft_surface is not None:
        return (
            f"the surface gives way, at about {moves.soft_surface:.0f} N/m, and {SOFTEST_SURFACE:.0f} are "
            "needed; mount the part more stiffly, and check that the peg does not slip in the grasp"
        )
    if moves.tuning.contact_force > PROVABLE * moves.limits.max_force:
        return (
            f"no surface could be proved, since that takes {moves.tuning.contact_force:.1f} N and "
            f"max_force is only {moves.limits.max_force:g} N; lower contact_force, or use a better wrench"
        )
    lowering = -fixture.target.z_offset
    if lowering < USUAL_LOWERING:
        return (
            f"no surface was felt down to the target, which is lowered by only {1000 * lowering:.0f} mm; "
            "fit with a lower z_offset, or teach closer to the surface"
        )
    return (
        f"nothing was felt down to {1000 * lowering:.0f} mm under the taught poses, so the peg or the part "
        "may be missing; check that both are in place, and if they are, teach again closer to the surface"
    )


def not_in(moves: Moves, deepest: float) -> str:
    """`deepest` is the most that the tip has been under the surface, or minus infinity."""
    wanted = moves.limits.success_depth
    if deepest == float("-inf"):
        return "the search had not begun, so allow more time"
    if moves.reading.slip <= CLEAR_SLIP:
        return _by_depth(deepest, wanted)
    slipped = f"it seemed to sink under load, so it may have slipped in the grasp; {SLIP_ADVICE}"
    # A hole that rubs loads the grasp just as a slip does.
    return slipped if deepest >= wanted else f"{slipped}. If it has not, {_by_depth(deepest, wanted)}"


def _by_depth(deepest: float, wanted: float) -> str:
    if deepest < ENTERED:
        return (
            "it got into no hole, so that may be blocked at its mouth, too small, or away from the taught "
            "poses; check that this peg goes in by hand, and then teach again or allow more time"
        )
    if deepest >= wanted:
        return (
            "it got deep enough, but did not pass the success test; check that it was in the hole and not "
            "beside the part, that no cable pulls on it, and that success_test suits the hole"
        )
    stop = f"it got no deeper than {1000 * deepest:.1f} mm, of {1000 * wanted:g}"
    if deepest > max(GUIDED_DEPTH, wanted / 2):
        return (
            f"{stop}, so success_depth may be past the hole's bottom; "
            "set it a few millimetres short of that, or clear the hole if it should be deeper"
        )
    return f"{stop}, so the hole may be blocked or too small; clear it, and check that this peg fits by hand"
