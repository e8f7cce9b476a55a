"""One motion, written in each of the layouts that people bring."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from kernel_ergodic_ros.geometry import se3, so3

EPOCH = 1_700_000_000
HEADER = "t,x,y,z,qx,qy,qz,qw"
POSE_FIELDS = [f"position.{axis}" for axis in "xyz"] + [f"orientation.{axis}" for axis in "xyzw"]
W_FIRST = [0, 1, 2, 6, 3, 4, 5]
ENDPOINT_STATE = "intera_core_msgs/msg/EndpointState"
ENDPOINT_FIELDS = """std_msgs/Header header
geometry_msgs/Pose pose
geometry_msgs/Twist twist
geometry_msgs/Wrench wrench
bool valid"""


def motion(seconds=3.0, rate=10.0):
    """Times and poses of a tool that points down and wanders smoothly."""
    times = np.arange(round(seconds * rate)) / rate
    waves = np.sin(times[:, None] * [1.1, 1.7, 0.7, 2.3, 1.3, 2.9] + np.arange(6))
    twists = waves * [0.05, 0.05, 0.14, 0.006, 0.006, 0.002]
    return times, se3.compose([0.6, -0.1, 0.058, 1, 0, 0, 0], se3.exp(twists))


def assert_same_poses(found, expected, tolerance=1e-6):
    assert found.shape == expected.shape
    assert np.abs(found[:, :3] - expected[:, :3]).max() < tolerance
    assert so3.angle(found[:, 3:], expected[:, 3:]).max() < tolerance


def cells(values, delimiter=","):
    return delimiter.join(f"{value:.9f}" for value in values)


def nanoseconds(time):
    return EPOCH * 10**9 + round(time * 1e9)


def own(times, poses):
    yield HEADER
    for time, pose in zip(times, poses, strict=True):
        yield f"{time:.3f},{cells(pose)}"


def rostopic(times, poses, more_names=(), more_cells=""):
    names = ["header.seq", "header.stamp", "header.frame_id", *(f"pose.{name}" for name in POSE_FIELDS)]
    yield ",".join(["%time", *(f"field.{name}" for name in (*names, *more_names))])
    for index, (time, pose) in enumerate(zip(times, poses.tolist(), strict=True)):
        received = nanoseconds(time + 0.002 * (index % 4))
        yield f"{received},{index},{nanoseconds(time)},base,{','.join(map(repr, pose))}{more_cells}"


def endpoint_state(times, poses):
    vectors = ("twist.linear", "twist.angular", "wrench.force", "wrench.torque")
    names = [f"{vector}.{axis}" for vector in vectors for axis in "xyz"]
    return rostopic(times, poses, [*names, "valid"], ",-0.00123456789012" * 12 + ",1")


def ros2_echo(times, poses):
    for time, pose in zip(times, poses, strict=True):
        yield "{},{},base,{}".format(*divmod(nanoseconds(time), 10**9), cells(pose))


def plotjuggler(times, poses, clock="__time", blank=""):
    """Sorted series, and rows of another topic in between."""
    order = np.argsort(POSE_FIELDS)
    names = [f"/tool/pose/{POSE_FIELDS[index].replace('.', '/')}" for index in order]
    yield ",".join([clock, *names, *(f"/wrench/wrench/force/{axis}" for axis in "xyz")])
    for time, pose in zip(times, poses, strict=True):
        yield f"{EPOCH + time - 0.001:.6f}{f',{blank}' * 7},0.1,0.2,0.3"
        yield f"{EPOCH + time:.6f},{cells(pose[order])}{f',{blank}' * 3}"


def new_plotjuggler(times, poses):
    return plotjuggler(times, poses, "time", "NaN")


def bare_tum(times, poses):
    for time, pose in zip(times, poses, strict=True):
        yield f"{EPOCH + time:.4f} {cells(pose, ' ')}"


def tum(times, poses):
    yield from ("# ground truth trajectory", "# file: 'teach.bag'", "# timestamp tx ty tz qx qy qz qw")
    yield from bare_tum(times, poses)


def bare_euroc(times, poses):
    for time, pose in zip(times, poses, strict=True):
        yield f"{nanoseconds(time)},{cells(pose[W_FIRST])}" + ",0.01" * 9


def euroc(times, poses):
    names = [f"p_RS_R_{axis} [m]" for axis in "xyz"] + [f"q_RS_{axis} []" for axis in "wxyz"]
    others = (("v_RS_R", "m s^-1"), ("b_w_RS_S", "rad s^-1"), ("b_a_RS_S", "m s^-2"))
    yield ", ".join(["#timestamp", *names, *(f"{n}_{axis} [{unit}]" for n, unit in others for axis in "xyz")])
    yield from bare_euroc(times, poses)


TEXT_LAYOUTS = [
    own,
    rostopic,
    endpoint_state,
    ros2_echo,
    plotjuggler,
    new_plotjuggler,
    tum,
    bare_tum,
    euroc,
    bare_euroc,
]


def write_lines(path, lines):
    with path.open("w", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in lines)
    return path


def write_bag(path, topics, kind="geometry_msgs/msg/PoseStamped", storage="SQLITE3", stamped=True, edit=None):
    """`topics` maps names to times and poses. A path that ends in .bag gives a ROS 1 bag.

    `edit` may change each message, and is given it after its index.
    """
    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(ENDPOINT_FIELDS, ENDPOINT_STATE))
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def message(time, pose):
        stamp = make("builtin_interfaces/Time", *divmod(nanoseconds(time) if stamped else 0, 10**9))
        header = make("std_msgs/Header", *([0] if ros1 else []), stamp, "base")
        point, turn = make("geometry_msgs/Point", *pose[:3]), make("geometry_msgs/Quaternion", *pose[3:])
        zero = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
        body, twist = make("geometry_msgs/Pose", point, turn), make("geometry_msgs/Twist", zero, zero)
        if kind == ENDPOINT_STATE:
            return store.types[kind](header, body, twist, make("geometry_msgs/Wrench", zero, zero), True)
        if kind.endswith("TransformStamped"):
            move = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *pose[:3]), turn)
            return store.types[kind](header, "tool", move)
        if kind.endswith("Odometry"):
            placed = make("geometry_msgs/PoseWithCovariance", body, np.zeros(36))
            moving = make("geometry_msgs/TwistWithCovariance", twist, np.zeros(36))
            return store.types[kind](header, "tool", placed, moving)
        return body if kind.endswith("/Pose") else store.types[kind](header, body)

    if ros1:
        writer = rosbag1.Writer(path)
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    with writer:
        chatter = writer.add_connection("/chatter", "std_msgs/msg/String", typestore=store)
        writer.write(chatter, nanoseconds(0), serialize(make("std_msgs/String", "hi"), chatter.msgtype))
        for topic, (times, poses) in topics.items():
            link = writer.add_connection(topic, kind, typestore=store)
            for index, (time, pose) in enumerate(zip(times, poses.tolist(), strict=True)):
                made = message(time, pose)
                if edit:
                    edit(index, made)
                writer.write(link, nanoseconds(time), serialize(made, kind))
    return path
