"""The gripper, through the SDK, on a thread of its own because each call can block for seconds."""

from __future__ import annotations

import threading
import time
from collections import deque
from typing import Any

import intera_interface

_TRAVEL_SECONDS = 2.0


class Gripper:
    def __init__(self) -> None:
        self.outcomes: deque[str] = deque()  # one for each request: an error, or empty
        self._device: Any = None
        self._busy = False

    def request(self, close: bool) -> None:
        if self._busy:
            self.outcomes.append("the gripper is still busy")
            return
        self._busy = True
        threading.Thread(target=self._work, args=(close,), daemon=True).start()

    def _work(self, close: bool) -> None:
        try:
            outcome = self._move(close)
        except Exception as error:  # the SDK raises OSError, KeyError and TypeError for a missing gripper
            self._device = None
            outcome = f"the gripper cannot be used: {error}"
        self._busy = False  # first, since the next request may follow the outcome at once
        self.outcomes.append(outcome)

    def _move(self, close: bool) -> str:
        if self._device is None:
            # Not before it is asked for: this may calibrate the fingers, which would drop a held peg.
            self._device = intera_interface.get_current_gripper_interface()
        device = self._device
        if isinstance(device, intera_interface.SimpleClickSmartGripper):
            device.set_ee_signal_value("grip", close)  # silent if there is no such signal
            obeyed = device.get_ee_signal_value("grip") == close
            return (
                "" if obeyed else "the ClickSmart tool did not take the signal 'grip'; configure it in Intera"
            )
        if not device.is_calibrated() and not device.calibrate():
            return "the gripper failed to calibrate"
        if close:
            device.close()
        else:
            device.open()
        # The SDK waits for an acknowledgement, not for the fingers.
        deadline = time.monotonic() + _TRAVEL_SECONDS
        while time.monotonic() < deadline:
            if device.has_error():
                self._device = None
                return "the gripper reports an error; the next request restarts it, which opens the fingers"
            if bool(device.is_gripping()) == close and not device.is_moving():
                return ""
            time.sleep(0.02)
        return "the gripper closed on nothing" if close else "the gripper did not open"
