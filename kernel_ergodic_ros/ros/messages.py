"""Converts between ROS messages and the core's arrays and records."""

from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Vector3, Wrench
from nav_msgs.msg import Path
from std_msgs.msg import Header

from kernel_ergodic_ros import msg
from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.ergodic.mixture import DOWN, Mixture, unit_axis
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.insertion.arm import Spring, Stretch
from kernel_ergodic_ros.insertion.keep_out import boxes_of
from kernel_ergodic_ros.insertion.task import Phase, Reading, Tare, Task


def seconds_of(stamp: Time) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


def stamp_at(seconds: float) -> Time:
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def quaternion_array(turn: Quaternion) -> Array:
    return np.array([turn.x, turn.y, turn.z, turn.w])


def quaternion_message(turn: Array) -> Quaternion:
    x, y, z, w = map(float, turn)
    return Quaternion(x=x, y=y, z=z, w=w)


def pose_array(pose: Pose) -> Array:
    position, turn = pose.position, pose.orientation
    return np.array([position.x, position.y, position.z, turn.x, turn.y, turn.z, turn.w])


def pose_message(pose: Array) -> Pose:
    x, y, z, qx, qy, qz, qw = map(float, pose)
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=qx, y=qy, z=qz, w=qw))


def poses_array(poses: Sequence[Pose]) -> Array:
    return np.array([pose_array(pose) for pose in poses]).reshape(-1, 7)


def vector_array(vector: Vector3) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def vector_message(vector: Array) -> Vector3:
    x, y, z = map(float, vector)
    return Vector3(x=x, y=y, z=z)


def wrench_array(wrench: Wrench) -> Array:
    return np.concatenate([vector_array(wrench.force), vector_array(wrench.torque)])


def wrench_message(wrench: Array) -> Wrench:
    return Wrench(force=vector_message(wrench[:3]), torque=vector_message(wrench[3:]))


def path_message(header: Header, times: Array, poses: Array) -> Path:
    """Each pose is stamped with its time from the start."""
    stamped = [
        PoseStamped(header=Header(stamp=stamp_at(time), frame_id=header.frame_id), pose=pose_message(pose))
        for time, pose in zip((times - times[0]).tolist(), poses, strict=True)
    ]
    return Path(header=header, poses=stamped)


def path_arrays(path: Path) -> tuple[Array, Array]:
    times = np.array([seconds_of(stamped.header.stamp) for stamped in path.poses])
    return times, poses_array([stamped.pose for stamped in path.poses])


def mixture_message(header: Header, mixture: Mixture) -> msg.Mixture:
    return msg.Mixture(
        header=header,
        weights=mixture.weights.tolist(),
        means=[pose_message(mean) for mean in mixture.means],
        covariances=mixture.covariances.ravel().tolist(),
        z_offset=mixture.z_offset,
        axis=vector_message(np.array(mixture.axis)),
        tool=mixture.tool,
    )


def mixture_of(message: msg.Mixture) -> Mixture:
    if len(message.covariances) != 36 * len(message.weights):
        raise InputError(
            f"covariances needs 36 numbers for each weight, not {len(message.covariances)} in all"
        )
    covariances = np.reshape(message.covariances, (-1, 6, 6))
    weights, means = np.array(message.weights), poses_array(message.means)
    origin = message.header.frame_id, message.tool
    return Mixture("SE3", weights, means, covariances, message.z_offset, _axis_of(message.axis), *origin)


def follow_command(stretch: Stretch) -> msg.ArmCommand:
    return msg.ArmCommand(
        mode=msg.ArmCommand.FOLLOW,
        waypoints=[pose_message(waypoint) for waypoint in stretch.waypoints],
        stiffness=np.array(stretch.stiffness, dtype=float),
        max_linear_speed=stretch.max_linear_speed,
        max_angular_speed=stretch.max_angular_speed,
        min_step_seconds=stretch.min_step_seconds,
        stiffness_frame=quaternion_message(np.array(stretch.stiffness_frame)),
        rehearsal=stretch.rehearsal,
        sag=np.array(stretch.sag, dtype=float),
    )


def stretch_of(command: msg.ArmCommand) -> Stretch:
    return Stretch(
        poses_array(command.waypoints),
        tuple(map(float, command.stiffness)),
        command.max_linear_speed,
        command.max_angular_speed,
        command.min_step_seconds,
        tuple(quaternion_array(command.stiffness_frame).tolist()),
        command.rehearsal,
        tuple(map(float, command.sag)),
    )


def spring_of(status: msg.ArmStatus) -> Spring | None:
    spring = Spring(pose_array(status.goal), np.reshape(status.stiffness, (6, 6)))
    return spring if spring.stiffness.any() and all(np.isfinite(part).all() for part in spring) else None


def heartbeat_message(task: Task) -> msg.Heartbeat:
    heartbeat = msg.Heartbeat(
        phase=task.phase.value,
        lid_height=task.lid_height,
        lower=task.lower,
        upper=task.upper,
        axis=vector_message(np.array(task.axis)),
        keep_out=[number for box in task.keep_out for number in box],
    )
    if tare := task.tare:
        heartbeat.has_tare, heartbeat.bias = True, wrench_message(tare.bias)
        heartbeat.axial_stray, heartbeat.lateral_stray = tare.axial_stray, tare.lateral_stray
        heartbeat.torque_stray = tare.torque_stray
        heartbeat.drag, heartbeat.angular_drag = tare.drag, tare.angular_drag
    return heartbeat


def task_of(heartbeat: msg.Heartbeat) -> Task:
    tare = None
    if heartbeat.has_tare:
        bias = wrench_array(heartbeat.bias)
        strays = heartbeat.axial_stray, heartbeat.lateral_stray, heartbeat.torque_stray
        drags = heartbeat.drag, heartbeat.angular_drag
        if not np.isfinite([*bias, *strays, *drags]).all():  # no force would ever be over a limit
            raise InputError("the tare holds NaN or infinity")
        tare = Tare(bias, *strays, *drags)
    boxes = boxes_of(heartbeat.keep_out) if len(heartbeat.keep_out) else ()
    corners = np.array(heartbeat.lower), np.array(heartbeat.upper)
    return Task(Phase(heartbeat.phase), *corners, heartbeat.lid_height, _axis_of(heartbeat.axis), tare, boxes)


def reading_of(status: msg.MonitorStatus) -> Reading:
    return Reading(
        time=seconds_of(status.header.stamp),
        pose=pose_array(status.pose),
        wrench=wrench_array(status.wrench),
        force=vector_array(status.force),
        torque=vector_array(status.torque),
        phase=Phase(status.phase or Phase.APPROACH),
        tared=status.tared,
        walls=status.walls,
        inserted=status.state == msg.MonitorStatus.INSERTED,
        fault=status.reason,
        slip=status.slip,
    )


def _axis_of(vector: Vector3) -> tuple[float, ...]:
    """A publisher that knows no axis leaves it zero."""
    given = vector_array(vector)
    return unit_axis(given) if given.any() else DOWN
