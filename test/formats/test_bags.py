import pytest

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.demonstrations import ReadOptions, read_demonstration
from support.recordings import ENDPOINT_STATE, assert_same_poses, motion, write_bag

POSES = motion()[1]
TOOL = {"/tool": motion(rate=50)}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("one.bag", {}),
        ("one.bag", {"kind": ENDPOINT_STATE}),
        ("one.bag", {"stamped": False}),
        ("two", {}),
        ("two", {"storage": "MCAP"}),
        ("two", {"kind": "geometry_msgs/msg/Pose"}),
        ("two", {"kind": "geometry_msgs/msg/TransformStamped"}),
        ("two", {"kind": "nav_msgs/msg/Odometry"}),
    ],
)
def test_bags_of_both_generations(tmp_path, name, options):
    assert_same_poses(read_demonstration(write_bag(tmp_path / name, TOOL, **options)).poses, POSES)


@pytest.mark.parametrize(("storage", "suffix"), [("SQLITE3", "db3"), ("MCAP", "mcap")])
def test_a_ros2_bag_by_any_of_its_files_or_without_its_metadata(tmp_path, storage, suffix):
    bag = write_bag(tmp_path / "two", TOOL, storage=storage)
    for path in (bag / "metadata.yaml", next(bag.glob(f"*.{suffix}"))):
        assert_same_poses(read_demonstration(path).poses, POSES)
    (bag / "metadata.yaml").unlink()
    assert_same_poses(read_demonstration(bag).poses, POSES)


@pytest.mark.parametrize("name", ["one.bag", "two"])
def test_messages_that_differ_from_the_first_in_more_than_numbers(tmp_path, name):
    def edit(index, message):
        message.header.frame_id = ("base", "/base", "")[index // 7 % 3]  # each length moves the pose
        message.valid = index not in (0, 1, 3, 17)

    found = read_demonstration(write_bag(tmp_path / name, {"/tool": motion()}, ENDPOINT_STATE, edit=edit))
    assert_same_poses(found.poses[2:15], POSES[4:17])
    assert_same_poses(found.poses[-12:], POSES[-12:])
    assert "left out 4 of 30 rows" in found.notes[0]


def test_a_change_of_frame_inside_a_bag_is_refused(tmp_path):
    def edit(index, message):
        message.header.frame_id = "hand" if index == 20 else "base"

    with pytest.raises(InputError, match="different frames: base, hand"):
        read_demonstration(write_bag(tmp_path / "two", TOOL, edit=edit))


def test_two_pose_topics_need_a_choice(tmp_path):
    times, poses = motion()
    bag = write_bag(tmp_path / "one.bag", {**TOOL, "/tool_target": (times, poses[::-1])})
    with pytest.raises(InputError, match=r"--topic NAME \(parameter topic\) from: /tool, /tool_target"):
        read_demonstration(bag)
    with pytest.raises(InputError, match="no poses under '/chatter'"):
        read_demonstration(bag, ReadOptions(topic="/chatter"))
    assert_same_poses(read_demonstration(bag, ReadOptions(topic="tool")).poses, POSES)


def test_a_bag_without_poses_lists_its_topics(tmp_path):
    with pytest.raises(InputError, match="its topics: /chatter"):
        read_demonstration(write_bag(tmp_path / "two", {}))


def test_a_cut_off_bag_names_the_cure(tmp_path):
    bag = write_bag(tmp_path / "one.bag", TOOL)
    bag.write_bytes(bag.read_bytes()[:9000])
    with pytest.raises(InputError, match="rosbag reindex"):
        read_demonstration(bag)
