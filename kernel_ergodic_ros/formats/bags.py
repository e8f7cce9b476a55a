"""Demonstrations in ROS 1 and ROS 2 bags, read by `rosbags` with no ROS installed."""

import array
import struct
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
_STAMP = struct.Struct("<4xiI")  # after ROS 1's sequence number, or ROS 2's encoding mark
_POSE = struct.Struct("<7d")
_POSE_TO_VALID = 8 * (7 + 6 + 6)  # bytes of an EndpointState's pose, twist and wrench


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
    decoders = {link.msgtype: _Decoder(reader, link.msgtype) for link in links}
    values = array.array("d")
    for link, received, data in reader.messages(connections=links):
        *pose, seconds, nanoseconds = decoders[link.msgtype](bytes(data))
        values.extend((*pose, seconds + nanoseconds * 1e-9, received * 1e-9))
    columns = Columns(list(range(7)), [([7], "s"), ([8], "s")], "m" if options.units == "auto" else "")
    recording = columns.recording(np.array(values).reshape(-1, 9))
    recording.frames = sorted({frame for decoder in decoders.values() for frame in decoder.frames})
    return recording


class _Decoder:
    """Gives a message's pose and the two halves of its stamp, or NaN if it is marked invalid.

    Parsing every message would take half of a fit's time. So once `rosbags` has parsed one, those that
    differ from it only in their numbers are read straight from the same bytes.
    """

    def __init__(self, reader: Any, message_type: str) -> None:
        position, orientation = _POSE_FIELDS[message_type]
        self._pose_of = attrgetter(
            *(f"{position}.{a}" for a in "xyz"), *(f"{orientation}.{a}" for a in "xyzw")
        )
        self._parse = lambda data: reader.deserialize(data, message_type)
        self._pose_at = 0
        self._known: tuple[int, bytes, bytes] | None = None
        self._flag = slice(0)
        self.frames: set[str] = set()

    def __call__(self, data: bytes) -> tuple[float, ...]:
        if self._outline(data) == self._known:
            return _POSE.unpack_from(data, self._pose_at) + _STAMP.unpack_from(data)
        message = self._parse(data)
        if not getattr(message, "valid", True):
            return (np.nan,) * 9
        pose = self._pose_of(message)
        if not hasattr(message, "header"):
            return (*pose, 0, 0)
        self.frames.add(message.header.frame_id)
        stamp = (message.header.stamp.sec, message.header.stamp.nanosec)
        packed = _POSE.pack(*pose)
        if data.find(packed) == data.rfind(packed) > 0 and _STAMP.unpack_from(data) == stamp:
            self._pose_at = data.find(packed)
            self._flag = (
                slice(self._pose_at + _POSE_TO_VALID, None) if hasattr(message, "valid") else slice(0)
            )
            self._known = self._outline(data)
        return (*pose, *stamp)

    def _outline(self, data: bytes) -> tuple[int, bytes, bytes]:
        """The length, the frames' names and the validity flag."""
        return len(data), data[_STAMP.size : self._pose_at], data[self._flag]
