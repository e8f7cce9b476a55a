"""Demonstrations in ROS 1 and ROS 2 bags, read by `rosbags` with no ROS installed."""

import array
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.columns import Columns
from kernel_ergodic_ros.formats.reading import ReadOptions, Recording, check_row_count, chosen_topic
from kernel_ergodic_ros.formats.storage import MEGABYTE, check_file

MAX_BAG_BYTES = 20_000 * MEGABYTE  # a bag has an index, so its camera images cost little
BAG_MARKS = {b"#ROSBAG V": ".bag", b"SQLite format 3": ".db3", b"\x89MCAP": ".mcap"}
_POSE_FIELDS = {
    "geometry_msgs/msg/Pose": ("position", "orientation"),
    "geometry_msgs/msg/PoseStamped": ("pose.position", "pose.orientation"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": ("pose.pose.position", "pose.pose.orientation"),
    "geometry_msgs/msg/TransformStamped": ("transform.translation", "transform.rotation"),
    "intera_core_msgs/msg/EndpointState": ("pose.position", "pose.orientation"),
    "nav_msgs/msg/Odometry": ("pose.pose.position", "pose.pose.orientation"),
}


def is_bag(path: Path) -> bool:
    if path.name == "metadata.yaml" or path.suffix in BAG_MARKS.values():
        return True
    return path.is_dir() and ((path / "metadata.yaml").exists() or bool(_parts(path)))


def read_bag_recording(path: Path, options: ReadOptions) -> Recording:
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    path = path.parent if path.name == "metadata.yaml" else path
    for part in _parts(path) if path.is_dir() else [path]:
        check_file(part, MAX_BAG_BYTES, "bag")
    # A recorder that was killed leaves its storage files but no metadata.yaml.
    paths = _parts(path) if path.is_dir() and not (path / "metadata.yaml").exists() else [path]
    try:
        with AnyReader(paths, default_typestore=get_typestore(Stores.LATEST)) as reader:
            return _read_topic(reader, options)
    except InputError:
        raise
    except Exception as error:  # a damaged bag fails in its database, its decompressor or its parser
        mend = "rosbag reindex" if path.suffix == ".bag" else "ros2 bag reindex"
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"cannot read this bag ({cause}); if it was cut off, try `{mend}`") from None


def _parts(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix in (".db3", ".mcap"))


def _read_topic(reader: Any, options: ReadOptions) -> Recording:
    usable = [link for link in reader.connections if link.msgtype in _POSE_FIELDS and link.msgcount]
    if not usable:
        topics = ", ".join(sorted({link.topic for link in reader.connections})[:12]) or "none"
        kinds = ", ".join(name.rsplit("/", 1)[1] for name in _POSE_FIELDS)
        raise InputError(f"it holds no messages of a pose type ({kinds}); its topics: {topics}")
    topic = chosen_topic(sorted({link.topic for link in usable}), options)
    links = [link for link in usable if link.topic == topic]
    check_row_count(sum(link.msgcount for link in links))
    getters = {link.msgtype: _pose_getter(link.msgtype) for link in links}
    values, frames = array.array("d"), set()
    for link, received, data in reader.messages(connections=links):
        message = reader.deserialize(data, link.msgtype)
        values.extend(getters[link.msgtype](message) if getattr(message, "valid", True) else [np.nan] * 7)
        if header := getattr(message, "header", None):
            frames.add(header.frame_id)
        values.extend((header.stamp.sec + header.stamp.nanosec * 1e-9 if header else 0.0, received * 1e-9))
    columns = Columns(list(range(7)), [([7], "s"), ([8], "s")], "m" if options.units == "auto" else "")
    recording = columns.recording(np.array(values).reshape(-1, 9))
    recording.frames = sorted(frames)
    return recording


def _pose_getter(message_type: str) -> Callable[[Any], Any]:
    position, orientation = _POSE_FIELDS[message_type]
    return attrgetter(*(f"{position}.{a}" for a in "xyz"), *(f"{orientation}.{a}" for a in "xyzw"))
