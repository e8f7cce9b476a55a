"""What every node shares: declared parameters, services that survive bad requests, and a clean exit."""

import gc
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Header

from kernel_ergodic_ros.console import DONE, exit_status
from kernel_ergodic_ros.errors import InputError, KernelErgodicError
from kernel_ergodic_ros.formats.data_folder import DataFolder
from kernel_ergodic_ros.ros.clock import LONGEST_TICK, AwakeClock
from kernel_ergodic_ros.ros.inbox import Gate
from kernel_ergodic_ros.ros.settings import FrameSettings, StorageSettings
from kernel_ergodic_ros.settings import Settings, Spec

SettingsT = TypeVar("SettingsT", bound=Settings)

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM)
DOZE_SECONDS = 0.1
FAREWELL_SECONDS = 0.3
SENSOR = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST_SENSOR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=50)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.awake = AwakeClock()
        self._specs: dict[str, Spec] = {}
        self.add_on_set_parameters_callback(self._check_parameters)
        self.base_frame = self.declare(FrameSettings).base_frame

    def declare(self, kind: type[SettingsT], changeable: bool = False) -> SettingsT:
        """Declare a class's settings as parameters, and return their values."""
        for name, spec in kind.specs().items():
            given = self._parameter_overrides.get(name)
            if given is not None:
                spec.checked(name, given.value)  # rclpy's own complaint would not name the range
            default = list(spec.default) if isinstance(spec.default, tuple) else spec.default
            self._specs[name] = spec
            self.declare_parameter(name, default, _descriptor(spec, changeable))
        return self.current(kind)

    def current(self, kind: type[SettingsT]) -> SettingsT:
        return kind(**{name: self.get_parameter(name).value for name in kind.specs()})

    def every(
        self, seconds: float, callback: Callable[[], None], only_while: Callable[[], bool] | None = None
    ) -> None:
        """A timer that keeps running when ROS time stops or jumps."""
        group = Gate(only_while) if only_while else None
        self.create_timer(seconds, callback, group, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def doze(
        self, is_busy: Callable[[], bool], look_round: Callable[[], None], seconds: float = DOZE_SECONDS
    ) -> None:
        """Call `look_round` now and then while the node is not busy, to skim its inboxes."""

        def is_idle() -> bool:
            idle = not is_busy()
            self.awake.longest_tick = LONGEST_TICK + seconds * idle
            return idle

        self.every(seconds, look_round, is_idle)

    def serve(self, kind: Any, name: str, answer: Callable[[Any, Any], None]) -> None:
        """Offer a service whose response has `success` and `message`. `answer` fills in the rest."""

        def respond(request: Any, response: Any) -> Any:
            try:
                answer(request, response)
                response.success = True
            except Exception as error:  # the node must outlive any request
                response.success, response.message = False, self.explain(error)
            return response

        self.create_service(kind, name, respond)

    def explain(self, error: BaseException) -> str:
        """Log an error, and return it as one line."""
        if isinstance(error, KernelErgodicError | OSError):
            self.get_logger().warning(str(error))
            return str(error)
        self.get_logger().error("".join(traceback.format_exception(error)))
        return f"internal error in {self.get_name()}: {error!r}"

    def header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.base_frame)

    def wrong_frame(self, what: str, header: Header) -> str:
        if header.frame_id == self.base_frame:
            return ""
        return (
            f"{what} is in frame {header.frame_id!r}, not in base_frame {self.base_frame!r}; make them agree"
        )

    def data_folder(self) -> DataFolder:
        return self.declare(StorageSettings).folder(self.get_namespace())

    def close(self) -> None:
        """Runs before the node goes, while it can still publish."""

    def owes_a_result(self) -> bool:
        """Whether a client waits for a goal, and must be answered before the node goes."""
        return False

    def _check_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if parameter.name in self._specs:
                    self._specs[parameter.name].checked(parameter.name, parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _descriptor(spec: Spec, changeable: bool) -> ParameterDescriptor:
    # Dynamic typing lets 30 stand for 30.0; the spec checks the type.
    descriptor = ParameterDescriptor(
        description=spec.description,
        additional_constraints=spec.constraints,
        read_only=not changeable,
        dynamic_typing=True,
    )
    if spec.limits and type(spec.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=spec.limits[0], to_value=spec.limits[1])]
    elif spec.limits and type(spec.default) is float and spec.limits[0] <= spec.default <= spec.limits[1]:
        low, high = map(float, spec.limits)
        descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
    return descriptor


def run_node(make_node: Callable[[], BaseNode]) -> int:
    """Spin a node on one thread until SIGINT or SIGTERM."""
    return exit_status(lambda: _spin(make_node))


def _spin(make_node: Callable[[], BaseNode]) -> int:
    # Over shared memory, a peer that was killed can block a publisher for longer than the arm waits.
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    # rclpy's own handlers would end the context before the node could tell the arm to hold.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = make_node()
    signals: list[int] = []
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    gc.freeze()  # a full collection of everything imported would stall the heartbeat
    sys.setswitchinterval(2e-4)  # beside a busy thread, each call into rcl waits this long for the GIL
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    node.get_logger().info("ready")
    try:
        while not signals:
            executor.spin_once(timeout_sec=0.3)
    finally:
        for number in ENDING_SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
        answering = node.owes_a_result()
        node.close()
        deadline = time.monotonic() + FAREWELL_SECONDS
        while answering and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.02)
        node.destroy_node()
        rclpy.try_shutdown()
    return DONE
