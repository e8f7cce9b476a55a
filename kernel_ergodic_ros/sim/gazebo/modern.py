"""The scene for modern Gazebo (Harmonic), with stock systems only, and its ros_gz_bridge topics.

Not yet run in Gazebo. The names are those of gz-sim 8.14, gz-sensors 8.2 and ros_gz 1.0.
"""

from pathlib import Path
from xml.etree.ElementTree import Element

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.sim import parts, robot
from kernel_ergodic_ros.sim.gazebo import models
from kernel_ergodic_ros.sim.markup import leaves, tag
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.001
# No stock system waits for a torque, so each step leaves the controller 10 ms of real time to answer.
REAL_TIME_FACTOR = 0.1
STATE_TOPIC = f"/model/{models.ARM_MODEL}/joint_state"
WRENCH_TOPIC = f"/model/{models.ARM_MODEL}/wrench"
TORQUE_TOPICS = tuple(f"/model/{models.ARM_MODEL}/joint/{joint}/cmd_force" for joint in robot.JOINT_NAMES)
BRIDGE_ARGUMENTS = (
    f"{STATE_TOPIC}@sensor_msgs/msg/JointState[gz.msgs.Model",
    f"{WRENCH_TOPIC}@geometry_msgs/msg/WrenchStamped[gz.msgs.Wrench",
    *(f"{topic}@std_msgs/msg/Float64]gz.msgs.Double" for topic in TORQUE_TOPICS),
)


def modern_world(scene: Scene, joints: Array) -> str:
    names = [tag("joint_name", name) for name in robot.JOINT_NAMES]
    arm_systems = [
        _system("joint-state-publisher", "JointStatePublisher", tag("topic", STATE_TOPIC), *names),
        *(
            _system("apply-joint-force", "ApplyJointForce", tag("joint_name", name))
            for name in robot.JOINT_NAMES
        ),
    ]
    sensor = tag(
        "sensor",
        *leaves(always_on="true", update_rate=1 / TIMESTEP, topic=WRENCH_TOPIC),
        tag("force_torque", *leaves(frame="child", measure_direction="child_to_parent")),
        name="wrist",
        type="force_torque",
    )
    pace = leaves(max_step_size=TIMESTEP, real_time_factor=REAL_TIME_FACTOR)
    return models.world(
        tag("physics", *pace, name="slow", type="dart"),
        _system("physics", "Physics"),
        _system("forcetorque", "ForceTorque"),
        _system("scene-broadcaster", "SceneBroadcaster"),
        models.surroundings_model(scene),
        models.arm_model(scene, joints, arm_systems, sensor),
    )


def write_modern_world(folder: Path, scene: Scene, joints: Array) -> Path:
    """Write the world and its mesh, and return the world's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / models.PEG_MESH).write_bytes(parts.peg_stl(scene))
    path = folder / "insertion.sdf"
    path.write_text(modern_world(scene, joints))
    return path


def _system(library: str, name: str, *settings: Element) -> Element:
    return tag("plugin", *settings, filename=f"gz-sim-{library}-system", name=f"gz::sim::systems::{name}")
