"""The scene as a world of Gazebo Classic, with the arm's faults in the terms that ODE has.

ODE has no armature. But an implicit damper of c = armature / step applies -c v_next, and with a torque of
+c v added before the step, that is -armature times the acceleration. A joint cannot have both that damper and
dry friction, so each has a twin on the same axis, the rotor, which takes the damper and the torque.
"""

from xml.etree.ElementTree import Element

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim.arms import Profile
from kernel_ergodic_ros.sim.engines.gazebo import models
from kernel_ergodic_ros.sim.markup import leaves, tag
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.002
ITERATIONS = 100


def classic_world(scene: Scene, joints: Array, profile: Profile, real_time: bool = False) -> str:
    chain, rotors = profile.chain, _rotors(profile)
    driven = [rotor.attrib["name"] for rotor in rotors] or chain.joint_names
    plugin = models.lock_step_plugin(chain, "lock_step", *(tag("driven_joint", name) for name in driven))
    # The iterative solver has a round friction cone, but does not converge with rotors. The exact one has
    # friction that is stronger along diagonals, and blows up on contact with a rigidly held peg.
    iterative = leaves(type="quick", iters=ITERATIONS, friction_model="cone_model")
    solver = tag("ode", tag("solver", *(leaves(type="world") if rotors else iterative)))
    pace = leaves(max_step_size=TIMESTEP, real_time_update_rate=1 / TIMESTEP if real_time else 0)
    physics = tag("physics", *pace, solver, type="ode")
    arm = models.arm_model(scene, joints, profile, [*rotors, plugin])
    view = tag("gui", tag("camera", tag("pose", models.camera_pose(scene)), name="user_camera"))
    return models.world(physics, view, models.surroundings_model(scene, chain), arm)


def _rotors(profile: Profile) -> list[Element]:
    if not any(profile.joints.armature):
        return []
    rotors, parent, joints = [], "world", profile.joints
    for link, armature, damping in zip(profile.chain.links, joints.armature, joints.damping, strict=True):
        damper = tag("dynamics", tag("damping", damping + armature / TIMESTEP))
        axis = tag("axis", tag("xyz", link.axis), damper)
        implicit = models.implicit_spring_damper()
        ends = leaves(parent=parent, child=link.name)
        rotors.append(tag("joint", *ends, axis, implicit, name=f"{link.joint}_rotor", type="revolute"))
        parent = link.name
    return rotors
