"""The Sawyer as an `Arm`, through the side-car's socket."""

import math
import socket
from collections import deque
from time import monotonic
from typing import Any

import numpy as np

from kernel_ergodic_ros.arrays import Array
from kernel_ergodic_ros.drivers.sawyer.route import Route
from kernel_ergodic_ros.drivers.sawyer.settings import SawyerSettings
from kernel_ergodic_ros.drivers.sawyer.sidecar import protocol
from kernel_ergodic_ros.drivers.sawyer.sidecar.protocol import TIMEOUT, TRIP_SECONDS, Channel, Message
from kernel_ergodic_ros.insertion.arm import ArmState, Mode, Stretch
from kernel_ergodic_ros.insertion.streaming import TargetStream

_BEAT = 0.02  # s
_SILENCE = 0.12  # s; sooner than the monitor calls the data stale, so that the side-car is named
_RETRY = 0.2  # s between attempts to connect
_TOUCH = 10.0  # N; twice the error of which Rethink warns


class SawyerArm:
    """Call `poll` at least every 50 ms: that is the heartbeat without which the side-car stops the arm.

    It connects, and reconnects, by itself, and then holds the arm unless `passive`. While `fault` is
    set it neither follows nor goes free. `events` collects the side-car's other messages.
    """

    max_stiffness = (protocol.MAX_STIFFNESS[0], protocol.MAX_STIFFNESS[3])  # N/m, Nm/rad

    def __init__(self, settings: SawyerSettings, *, passive: bool = False) -> None:
        self.settings = settings
        self.path = settings.socket or protocol.default_socket()
        self.mode = Mode.HOLD
        self.connected = False
        self.events: deque[Message] = deque(maxlen=100)
        self._passive = passive
        self._tool = settings.tool
        self._channel: Channel | None = None
        self._link_fault = f"the side-car has not answered at {self.path}"
        self._robot_fault = ""
        self._trip, self._trip_ends = "", -math.inf
        self._tried = self._beaten = self._heard = self._polled = -math.inf
        self._clock_offset = math.inf
        self._number = 0
        self._takes_stiffness_frame = self._can_stream = False
        self._targets = TargetStream()
        self._force_at_rest = np.zeros(3)
        self._route: Route | None = None
        self._route_sent = 0.0
        self._pose: Array | None = None

    @property
    def fault(self) -> str:
        if monotonic() < self._trip_ends:
            return self._trip
        return self._link_fault or self._robot_fault

    @property
    def streams(self) -> bool:
        """A side-car from before there was streaming still gets trajectories."""
        return self.settings.route == "stream" and self._can_stream

    def follow(self, stretch: Stretch) -> None:
        if self.fault or self._targets.fault or self._pose is None:
            self._stop(self.fault or self._targets.fault or "no pose has arrived from the robot yet")
        elif self.settings.wrench_frame == "unknown" and not (self.settings.rehearse and stretch.rehearsal):
            self._stop(
                "the wrench's frame is unknown; run kernel-ergodic doctor --push, or use first_run:=true"
            )
        elif any(stretch.stiffness_frame[:3]) and not self._takes_stiffness_frame:
            self._stop(
                "this side-car is too old for an axis other than z; "
                "take it from the driver's release, and rebuild the container if you use one"
            )
        elif self.streams:
            self._targets.follow(stretch)
            self._command(
                Mode.FOLLOW, "stream", stiffness=stretch.stiffness, stiffness_frame=stretch.stiffness_frame
            )
        else:
            self._route, self._route_sent = Route(stretch, self._pose, self.settings), monotonic()
            self._command(
                Mode.FOLLOW,
                "follow",
                stiffness=stretch.stiffness,
                stiffness_frame=stretch.stiffness_frame,
                waypoints=self._route.rows.tolist(),
            )

    def hold(self) -> None:
        self._command(Mode.HOLD, "hold")

    def free(self) -> None:
        if self.fault:
            self._stop(self.fault)
        else:
            self._command(Mode.FREE, "free")

    def grip(self, close: bool) -> None:
        """The outcome comes as a `gripped` event."""
        if self.connected and not self._link_fault:
            self._send("grip", close=close)
        else:
            self.events.append({"type": "gripped", "error": self._link_fault})

    def diagnose(self) -> None:
        """The checks come as a `diagnosis` event."""
        self._send("diagnose")

    def poll(self) -> list[ArmState]:
        """The samples since the last call, timed by the monotonic clock. None arrive while data is bad."""
        now = monotonic()
        if self.mode != Mode.HOLD and now - self._polled > TIMEOUT:
            self._stop("the Sawyer driver froze, and its heartbeat stopped; unload this computer")
        late, self._polled = now - self._polled > TRIP_SECONDS, now
        if self._channel is None and now - self._tried > _RETRY:
            self._connect()
        channel = self._channel
        if channel is None:
            return []
        # A button that was pressed while the driver was frozen must not free the arm now.
        received = [message for message in channel.receive() if not (late and message["type"] == "button")]
        states = [state for message in received if (state := self._take(message, channel))]
        if not channel.open:
            if self.connected:
                self._lose("the side-car has gone; start it again")
            self._channel, self.connected = None, False
        elif self.connected and now - self._heard > _SILENCE:
            self._lose("the side-car is frozen: it has stopped answering; restart it")
        target = self._targets.take_target()
        if target is not None and self.mode == Mode.FOLLOW and self.streams:
            self._send("target", pose=self._tool.link_poses(target).tolist())
        if now - self._beaten > _BEAT and not channel.congested:
            self._send("beat")
        return states

    def close(self) -> None:
        if self._channel is not None:
            if self.mode != Mode.HOLD:
                self.hold()
            self._channel.close()
        self._channel, self.connected = None, False

    def _connect(self) -> None:
        self._tried = monotonic()
        connection = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        connection.setblocking(False)
        try:
            connection.connect(self.path)
            if not protocol.peer_is_owner(connection):
                raise PermissionError("it belongs to another user")
        except OSError as error:
            connection.close()
            self._link_fault = f"no side-car is listening at {self.path} ({error.strerror or error})"
            return
        self._channel = Channel(connection)
        settings = self.settings
        config = protocol.Config(
            settings.tip,
            settings.sidecar_max_force,
            settings.max_deviation,
            settings.hold_stiffness,
            settings.confirm_stiffness,
        )
        self._send("hello", version=protocol.VERSION, **config._asdict())

    def _take(self, message: Message, channel: Channel) -> ArmState | None:
        self._heard = monotonic()
        if message["type"] == "status":
            return self._take_status(message)
        if message["type"] == "refused":
            self._link_fault = message["reason"]
        elif message["type"] != "hello":
            self.events.append(message)
        elif message.get("version") != protocol.VERSION:
            self._link_fault = (
                f"the side-car speaks protocol {message.get('version')}, not {protocol.VERSION}"
            )
            channel.close()
        else:
            self.connected, self._clock_offset, self._number = True, math.inf, 0
            self._takes_stiffness_frame = bool(message.get("takes_stiffness_frame"))
            self._can_stream = bool(message.get("streams"))
            self._link_fault, self._robot_fault = "", "the side-car has not reported on the robot yet"
            if not self._passive:
                self.hold()
        return None

    def _take_status(self, status: Message) -> ArmState | None:
        if not self.connected:
            return None
        self._clock_offset = min(self._clock_offset, self._heard - status["time"])
        self._link_fault, self._robot_fault = "", status["fault"]
        current = status["number"] == self._number  # else it describes the command before
        if current:
            self._enter(Mode[status["mode"].upper()])
        sample = status["sample"]
        if sample is None or self._heard - self._clock_offset - sample["time"] > TIMEOUT:
            return None
        tip_pose = np.array(sample["pose"])
        pose, wrench = self._tool.pose(tip_pose), self._tool.wrench(tip_pose, np.array(sample["wrench"]))
        self._targets.measure(sample["time"], pose, wrench)
        if self._targets.fault:
            if self.mode == Mode.FOLLOW:
                self._stop(self._targets.fault)
            return None
        self._pose = pose
        self._keep_off_the_lid(wrench[:3])
        reached = self._targets.reached
        if current and self.mode == Mode.FOLLOW and not self.streams and self._route is not None:
            reached = self._route.reached(status["passed"], self._heard - self._route_sent)
        joints, spring = np.array(sample["joints"]), self._targets.spring
        return ArmState(sample["time"], pose, wrench, self.mode, reached, joints, self.fault, spring)

    def _keep_off_the_lid(self, force: Array) -> None:
        """With an unknown wrench nothing can judge contact, whatever the stretch was said to be."""
        if self.mode != Mode.FOLLOW:
            self._force_at_rest = force
        elif self.settings.wrench_frame == "unknown" and math.dist(force, self._force_at_rest) > _TOUCH:
            self._stop(f"the arm met {_TOUCH:g} N while the wrench's frame is unknown; run doctor --push")

    def _enter(self, mode: Mode) -> None:
        if mode != Mode.FOLLOW:
            self._targets.hold()
        self.mode = mode

    def _lose(self, cause: str) -> None:
        self._link_fault = cause
        if self.mode != Mode.HOLD:
            self._stop(cause)

    def _stop(self, cause: str) -> None:
        if monotonic() >= self._trip_ends:
            self._trip, self._trip_ends = cause, monotonic() + TRIP_SECONDS
        if self.mode != Mode.HOLD:
            self.hold()

    def _command(self, mode: Mode, kind: str, **fields: Any) -> None:
        self._enter(mode)
        if self.connected:
            self._number += 1
            self._send(kind, number=self._number, **fields)

    def _send(self, kind: str, **fields: Any) -> None:
        if self._channel is not None:
            self._channel.send(kind, **fields)
            self._beaten = monotonic()
