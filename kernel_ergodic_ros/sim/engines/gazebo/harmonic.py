"""The scene as a world of Gazebo Harmonic: in lock step, or with stock systems for others to drive."""

import dataclasses
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.robots.sawyer import SAWYER
from kernel_ergodic_ros.sim import primitives
from kernel_ergodic_ros.sim.arms import PROFILES, Profile
from kernel_ergodic_ros.sim.engines.gazebo import models
from kernel_ergodic_ros.sim.markup import leaves, tag
from kernel_ergodic_ros.sim.scene import Scene

TIMESTEP = 0.001
# DART's contacts are rigid, and would stop a turning wrist in one step. This yields as a soft contact does.
TWIST = 400.0  # Nm/rad
# No stock system waits for a torque, so each step leaves the controller 10 ms of real time to answer.
REAL_TIME_FACTOR = 0.1
STATE_TOPIC = f"/model/{SAWYER.name}/joint_state"
WRENCH_TOPIC = f"/model/{SAWYER.name}/wrench"


def lock_step_world(scene: Scene, joints: Array, profile: Profile, real_time: bool = False) -> str:
    plugin = models.lock_step_plugin(profile.chain, "lock_step::System")
    pace = leaves(max_step_size=TIMESTEP, real_time_factor=1 if real_time else 0)
    return models.world(
        tag("physics", *pace, name="lock_step", type="dart"),
        _system("physics", "Physics"),
        *([_system("scene-broadcaster", "SceneBroadcaster"), _window(scene)] if real_time else []),
        models.surroundings_model(scene, profile.chain),
        models.arm_model(scene, joints, _with_flywheels(profile), [plugin], twist=TWIST),
    )


def stock_world(scene: Scene, joints: Array) -> str:
    """The ideal arm, with a topic for its state, its wrench and each of its torques."""
    names = [tag("joint_name", name) for name in SAWYER.joint_names]
    arm_systems = [
        _system("joint-state-publisher", "JointStatePublisher", tag("topic", STATE_TOPIC), *names),
        *(
            _system("apply-joint-force", "ApplyJointForce", tag("joint_name", name))
            for name in SAWYER.joint_names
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
        _window(scene),
        models.surroundings_model(scene, SAWYER),
        models.arm_model(scene, joints, PROFILES["ideal"], arm_systems, sensor),
    )


def write_stock_world(folder: Path, scene: Scene, joints: Array) -> Path:
    """Write the world and its meshes, and return the world's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, mesh in primitives.meshes(scene).items():
        (folder / name).write_bytes(mesh)
    path = folder / "insertion.sdf"
    path.write_text(stock_world(scene, joints))
    return path


def _with_flywheels(profile: Profile) -> Profile:
    """DART has no armature, so each link carries its joint's as a disc.

    As in MuJoCo, a step's worth of damping is added to it, which keeps a position servo's stable.
    """
    links, joints = [], profile.joints
    for link, armature, damping in zip(profile.chain.links, joints.armature, joints.damping, strict=True):
        disc = (armature + 2 * TIMESTEP * damping) * (np.eye(3) + np.outer(link.axis, link.axis)) / 2
        moments = tuple(link.inertia.moments + disc[np.triu_indices(3)])
        links.append(dataclasses.replace(link, inertia=dataclasses.replace(link.inertia, moments=moments)))
    return dataclasses.replace(profile, chain=dataclasses.replace(profile.chain, links=tuple(links)))


def _window(scene: Scene) -> Element:
    """The stock layout looks on from 8 m. A world that moves the camera must list all its panels."""
    camera = tag("camera_pose", models.camera_pose(scene)), tag("camera_clip", *leaves(near=0.01, far=100))
    unseen = ("GzSceneManager", "InteractiveViewControl", "CameraTracking")
    buttons = leaves(play_pause="true", step="false", start_paused="true", use_event="false")
    return tag(
        "gui",
        _panel("MinimalScene", *camera, *leaves(engine="ogre2", scene="scene"), state="docked"),
        *(_panel(name, state="floating", width=5, height=5) for name in unseen),
        _panel("WorldControl", *buttons, state="floating", width=60, height=72, z=1),
    )


def _panel(name: str, *settings: Element, **placing: str | int) -> Element:
    properties = [
        tag("property", value, key=key, type="string" if isinstance(value, str) else "double")
        for key, value in placing.items()
    ]
    untitled = tag("property", "false", key="showTitleBar", type="bool")
    return tag("plugin", tag("gz-gui", untitled, *properties), *settings, filename=name, name=name)


def _system(library: str, name: str, *settings: Element) -> Element:
    return tag("plugin", *settings, filename=f"gz-sim-{library}-system", name=f"gz::sim::systems::{name}")
