"""The ROS side of every arm driver: commands, leases and the heartbeat in; pose, wrench and status out."""

import secrets
from collections.abc import Sequence

from geometry_msgs.msg import PoseStamped, WrenchStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from kernel_ergodic_ros.drivers.leases import Leases
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.insertion.arm import Arm, ArmState, Mode, Spring
from kernel_ergodic_ros.msg import ArmCommand, ArmStatus, Heartbeat
from kernel_ergodic_ros.ros import messages
from kernel_ergodic_ros.ros.node import RELIABLE, BaseNode
from kernel_ergodic_ros.ros.settings import LinkSettings

TICK_SECONDS = 0.01


class DriverNode(BaseNode):
    """A subclass builds its `Arm`, calls `drive`, and implements `poll`."""

    tool = ""  # as in ArmStatus
    must_give_way = False

    def drive(self, arm: Arm, joint_names: Sequence[str] = (), tick_seconds: float = TICK_SECONDS) -> None:
        self._instance = secrets.randbits(63) + 1
        self.leases = Leases(arm, self.declare(LinkSettings).silence_seconds)
        self._joint_names = list(joint_names)
        self._max_stiffness = [float(most) for most in getattr(arm, "max_stiffness", (0.0, 0.0))]
        self._heard_lease = 0
        self._reached = 0
        self._spring: Spring | None = None
        self._sample_time = 0.0
        self._sample_fault = ""
        self._logged_reason = ""
        self._stamp_offset: float | None = None
        # Reliable, so that subscribers of either kind hear them.
        self.pose_publisher = self.create_publisher(PoseStamped, "current_pose", RELIABLE)
        self.wrench_publisher = self.create_publisher(WrenchStamped, "wrench", RELIABLE)
        if joint_names:
            self._joint_publisher = self.create_publisher(JointState, "joint_states", RELIABLE)
        self._status_publisher = self.create_publisher(ArmStatus, "arm_status", RELIABLE)
        self.create_subscription(ArmCommand, "arm_command", self._on_command, RELIABLE)
        self.create_subscription(Heartbeat, "heartbeat", self._on_heartbeat, RELIABLE)
        self.every(tick_seconds, self._tick)

    def poll(self) -> Sequence[ArmState]:
        """The samples since the last call, if any."""
        raise NotImplementedError

    def fault(self) -> str:
        """Why the arm cannot move now. Override it where there can be a fault and no sample."""
        return self._sample_fault

    def close(self) -> None:
        self.leases.hold("the arm driver was shut down")
        self._publish_status()

    def publish_sample(self, state: ArmState) -> None:
        if self._stamp_offset is None:
            self._stamp_offset = messages.seconds_of(self.header().stamp) - state.time
        header = Header(stamp=messages.stamp_at(state.time + self._stamp_offset), frame_id=self.base_frame)
        self._sample_time = messages.seconds_of(header.stamp)
        # The monitor judges on each pose, so its wrench goes first.
        self.wrench_publisher.publish(
            WrenchStamped(header=header, wrench=messages.wrench_message(state.wrench))
        )
        self.pose_publisher.publish(PoseStamped(header=header, pose=messages.pose_message(state.pose)))
        if self._joint_names and state.joints is not None and self._joint_publisher.get_subscription_count():
            positions = state.joints.tolist()
            self._joint_publisher.publish(
                JointState(header=header, name=self._joint_names, position=positions)
            )

    def _tick(self) -> None:
        for state in self.poll():
            self._reached, self._sample_fault, self._spring = state.reached, state.fault, state.spring
            self.leases.check(self.awake.now(), state.fault)
            self.publish_sample(state)
        self.leases.check(self.awake.now(), self.fault())
        self._publish_status()

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self._heard_lease = heartbeat.lease
        self.leases.heartbeat(self.awake.now(), heartbeat.lease)

    def _on_command(self, command: ArmCommand) -> None:
        if command.mode == ArmCommand.HOLD:
            self.leases.hold(command.reason or "told to hold", command.lease)
        elif command.instance in (0, self._instance) and self.leases.admits(command.lease, command.number):
            try:
                self._move(command)
            except KernelErgodicError as error:
                self.leases.hold(f"the driver refused a command: {error}", command.lease)

    def _move(self, command: ArmCommand) -> None:
        problem = self.fault() or self.wrong_frame("the command", command.header)
        if problem or command.mode not in (ArmCommand.FREE, ArmCommand.FOLLOW):
            raise InputError(problem or f"there is no mode {command.mode}")
        stretch = messages.stretch_of(command) if command.mode == ArmCommand.FOLLOW else None
        self._reached = 0
        self.leases.move(self.awake.now(), command.lease, command.number, stretch)

    def _publish_status(self) -> None:
        leases = self.leases
        if leases.reason and leases.reason != self._logged_reason:
            self.get_logger().info(f"holding: {leases.reason}")
        self._logged_reason = leases.reason
        status = ArmStatus(
            header=self.header(),
            driver=self.get_name(),
            mode=int(leases.mode),
            lease=leases.lease,
            heard_lease=self._heard_lease,
            number=leases.number,
            reached=self._reached if leases.mode == Mode.FOLLOW else 0,
            sample_time=self._sample_time,
            reason=leases.reason,
            fault=self.fault(),
            max_stiffness=self._max_stiffness,
            instance=self._instance,
            tool=self.tool,
            must_give_way=self.must_give_way,
        )
        if self._spring and leases.mode == Mode.FOLLOW:
            status.goal = messages.pose_message(self._spring.goal)
            status.stiffness = self._spring.stiffness.ravel()
        self._status_publisher.publish(status)
