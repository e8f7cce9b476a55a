"""Notices when the machine itself stalls, which rightly trips every watchdog of a real-time test."""

import os
import threading
import time

STALL_SECONDS = 0.05
_NAP_SECONDS = 0.01


class StallWatch:
    """A context manager. `longest` is how long a sleeping thread, on any core, was kept from waking."""

    def __enter__(self):
        self.longest = 0.0
        self._done = threading.Event()
        for core in sorted(os.sched_getaffinity(0))[:8]:
            threading.Thread(target=self._watch, args=(core,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._done.set()

    def _watch(self, core):
        os.sched_setaffinity(0, {core})  # this thread's alone
        woke = time.monotonic()
        while not self._done.wait(_NAP_SECONDS):
            before, woke = woke, time.monotonic()
            self.longest = max(self.longest, woke - before - _NAP_SECONDS)
