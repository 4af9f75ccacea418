"""How far the compiler has come, for a display."""

import threading
from typing import Any, Self

from numba.core import event

from hw.kernels.jit import is_kernel


class Progress(event.Listener):
    """While it is entered, it notes the kernels that any thread compiles, but none that are loaded."""

    def __init__(self) -> None:
        self.kernels = 0
        """Those compiled so far."""
        self.steps: tuple[int, int] | None = None
        """Done and in all, while there is a plan of what to compile."""
        self._depths: dict[int, int] = {}

    @property
    def text(self) -> str | None:
        """None unless something is being compiled."""
        steps, kernels = self.steps, f"{self.kernels} kernel{'s' * (self.kernels != 1)}"
        if steps:
            return f"{steps[0]} of {steps[1]} steps done, {kernels}"
        return f"{kernels} done" if self._depths else None

    def on_start(self, compiling: Any) -> None:
        thread = threading.get_ident()
        if is_kernel(compiling.data["dispatcher"]):
            self._depths[thread] = self._depths.get(thread, 0) + 1

    def on_end(self, compiled: Any) -> None:
        thread = threading.get_ident()
        if not is_kernel(compiled.data["dispatcher"]):
            return
        if self._depths.get(thread, 0) > 1:
            self._depths[thread] -= 1
        elif self._depths.pop(thread, 0):
            self.count()

    def count(self) -> None:
        self.kernels += 1

    def __enter__(self) -> Self:
        event.register("numba:compile", self)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self)
