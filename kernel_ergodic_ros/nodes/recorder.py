"""Frees the arm, and records the poses through which a person guides it."""

import sys
from dataclasses import dataclass
from pathlib import Path

from geometry_msgs.msg import PoseStamped

from kernel_ergodic_ros.errors import InputError, KernelErgodicError, SetupError
from kernel_ergodic_ros.formats.poses import PoseWriter
from kernel_ergodic_ros.insertion.sampling import Sampler
from kernel_ergodic_ros.msg import ArmCommand, Heartbeat, RecorderStatus
from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.nodes.arm_link import CONNECT_SECONDS, HEARTBEAT_SECONDS, ArmLink
from kernel_ergodic_ros.nodes.base import LATCHED, SENSOR, BaseNode, run_node
from kernel_ergodic_ros.nodes.roll_call import announce
from kernel_ergodic_ros.nodes.settings import RecorderSettings, StorageSettings
from kernel_ergodic_ros.nodes.storage import DataFolder
from kernel_ergodic_ros.srv import StartRecording, StopRecording

NO_SAMPLE_SECONDS = 1.5  # longer than the period at the lowest rate


@dataclass
class Take:
    path: Path
    writer: PoseWriter
    sampler: Sampler
    wanted: int
    deadline: float  # for the next sample
    poses: int = 0
    freed: bool = False


class Recorder(BaseNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        self.declare(RecorderSettings, changeable=True)
        self._folder = DataFolder(self.declare(StorageSettings).data_dir)
        self._arm = ArmLink(self)
        self._take: Take | None = None
        self._status = self.create_publisher(RecorderStatus, "recorder_status", LATCHED)
        self._status.publish(RecorderStatus())
        self.create_subscription(PoseStamped, "current_pose", self._on_pose, SENSOR)
        self.every(HEARTBEAT_SECONDS, self._tick)
        announce(self)
        self.serve(StartRecording, "start_recording", self._start)
        self.serve(StopRecording, "stop_recording", self._stop)

    def close(self) -> None:
        if self._take:
            self._end(self._take, "the recorder was shut down")

    def _start(self, request: StartRecording.Request, response: StartRecording.Response) -> None:
        if self._take:
            raise InputError(f"already recording {self._take.path}")
        settings = self.current(RecorderSettings)
        wanted = RecorderSettings(settings.rate, request.poses or settings.poses).poses
        path = self._folder.new_take(request.name)
        if obstacle := self._arm.obstacle():
            raise SetupError(obstacle)
        deadline = self.awake.now() + CONNECT_SECONDS + NO_SAMPLE_SECONDS
        self._take = Take(path, PoseWriter(path), Sampler(1 / settings.rate), wanted, deadline)
        self._arm.claim()
        self._report(self._take)
        response.path, response.message = str(path), f"recording {wanted} poses; guide the arm now"

    def _stop(self, _: StopRecording.Request, response: StopRecording.Response) -> None:
        take = self._take
        if take is None:
            raise InputError("nothing is being recorded")
        self._end(take)
        response.path, response.poses, response.message = (
            str(take.path),
            take.poses,
            f"saved {take.poses} poses",
        )

    def _tick(self) -> None:
        now, take = self.awake.now(), self._take
        if take is None:
            return
        problem = self._arm.problem() or (
            "no new pose arrives on current_pose" if now > take.deadline else ""
        )
        if problem:
            self._end(take, problem)
            return
        self._arm.beat(Heartbeat())
        if self._arm.connected and not take.freed:
            take.freed = True
            self._arm.send(ArmCommand(mode=ArmCommand.FREE))

    def _on_pose(self, message: PoseStamped) -> None:
        take = self._take
        if take is None or not self._arm.acknowledged:
            return
        try:
            self._record(take, message)
        except (KernelErgodicError, OSError) as error:
            self._end(take, str(error))
            return
        if take.poses == take.wanted:
            self._end(take)

    def _record(self, take: Take, message: PoseStamped) -> None:
        if problem := self.wrong_frame("the pose", message.header):
            raise InputError(problem)
        samples = take.sampler.add(
            messages.seconds_of(message.header.stamp), messages.pose_array(message.pose)
        )
        for time, pose in samples[: take.wanted - take.poses]:
            take.writer.append(time, pose)
            take.poses += 1
            take.deadline = self.awake.now() + NO_SAMPLE_SECONDS
            self._report(take)

    def _end(self, take: Take, problem: str = "") -> None:
        self._take = None
        self._arm.release(problem or "the take has ended")
        try:
            take.writer.close()
            if not take.poses:
                take.path.unlink()  # an empty file would pass for the newest take
        except (KernelErgodicError, OSError) as error:
            problem = problem or str(error)
        self._report(take, problem)
        self.get_logger().info(
            f"{take.poses} poses in {take.path}" + (f"; ended early: {problem}" if problem else "")
        )

    def _report(self, take: Take, problem: str = "") -> None:
        self._status.publish(
            RecorderStatus(
                recording=self._take is not None,
                path=str(take.path),
                poses=take.poses,
                wanted=take.wanted,
                problem=problem,
            )
        )


def main() -> int:
    return run_node(Recorder)


if __name__ == "__main__":
    sys.exit(main())
