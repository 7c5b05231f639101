"""Where the threads of one run tell each other what their episodes found."""

import math
from collections import deque
from threading import Condition
from typing import Generic, TypeVar

Notice = TypeVar("Notice")


class Noticeboard(Generic[Notice]):
    """Time is each thread's count of iterations.

    For a run to repeat, a thread reads just the notices up to a given time, and waits until the
    others have passed that. Under a time limit no run repeats, so it reads what there is.
    """

    def __init__(self, num_threads: int, must_repeat: bool) -> None:
        threads = range(num_threads)
        self._must_repeat = must_repeat
        self._clocks = [0.0] * num_threads
        self._unread: dict[tuple[int, int], deque[tuple[int, Notice]]] = {
            (reader, writer): deque()
            for reader in threads
            for writer in threads
            if reader != writer
        }
        self._changed = Condition()

    def post(self, writer: int, time: int, notice: Notice) -> None:
        with self._changed:
            for reader in self._others(writer):
                self._unread[reader, writer].append((time, notice))
        self.set_clock(writer, time)

    def set_clock(self, thread: int, time: float) -> None:
        """A thread that pauses sets it to infinity, so that nobody waits for it."""
        with self._changed:
            self._clocks[thread] = time
            self._changed.notify_all()

    def read(self, reader: int, before: float) -> list[Notice]:
        notices, others = [], self._others(reader)
        with self._changed:
            if self._must_repeat:
                self._changed.wait_for(lambda: all(self._clocks[o] >= before for o in others))
            for writer in others:
                unread = self._unread[reader, writer]
                while unread and unread[0][0] < (before if self._must_repeat else math.inf):
                    notices.append(unread.popleft()[1])
        return notices

    def _others(self, thread: int) -> list[int]:
        return [other for other in range(len(self._clocks)) if other != thread]
