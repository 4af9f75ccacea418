"""How every hot loop is compiled."""

import gc
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags

from hw.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": _FAST, "no_cfunc_wrapper": True}
_WAY_IN, _ENVIRONMENT = "_ZN7cpython", "NumbaEnv"


def kernel(function: Function) -> Function:
    """Compile on first use, run without the GIL, and keep the machine code for the next run."""
    return _declared(function)


def brief(function: Function) -> Function:
    """A `kernel` that keeps the GIL, because it takes less time than getting the GIL back would."""
    return _declared(function, nogil=False)


def part(function: Function) -> Function:
    """A function for kernels to call. It has no way in from Python, and so compiles sooner.

    If Python calls it all the same, it is compiled once more, as a `kernel`.
    """
    return _for_kernels(function)


def inline(function: Function) -> Function:
    """A small `part`, whose code is put into each kernel that calls it.

    It counts no references to its arrays, which would cost two atomic operations for each. So it
    can neither make nor return one.
    """
    return _for_kernels(function, forceinline=True, _nrt=False)


def is_kernel(dispatcher: Any) -> bool:
    """Whether a function that Numba compiles was declared here, and is not Numba's or the user's own."""
    compiler = getattr(dispatcher, "_compiler", None)
    return compiler is not None and compiler.pipeline_class is _Compiler


def _for_kernels(function: Function, **options: bool) -> Function:
    """Numba would let Python call the way in that is not there, and crash."""
    dispatcher: Any = _declared(function, no_cpython_wrapper=True, **options)
    twin = cache(lambda: kernel(function))
    dispatcher._insert = lambda *_: None
    dispatcher._compile_for_args = lambda *_, **__: twin()
    return cast(Function, dispatcher)


def _declared(function: Function, **options: bool) -> Function:
    dispatcher: Any = numba.njit(pipeline_class=_Compiler, **_OPTIONS | options)(function)
    with suppress(RuntimeError):  # No folder is writable, so every run compiles.
        dispatcher._cache = KernelCache(function, options)
    typed = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: typed(tuple(map(_any_value, arguments)), named)
    return cast(Function, dispatcher)


def _any_value(kind: Any) -> Any:
    """Numba would compile a callee again for each whole number that is written out, or begins a count."""
    return kind.literal_type if isinstance(kind, numba.types.IntegerLiteral) else kind


class _Library(JITCodeLibrary):
    """Numba's, without the work that changes nothing in a kernel."""

    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """From 0.63, Numba sets up its optimizer anew for each function, even one that is only declared."""
        if numba.version_info.short >= (0, 63):
            module.data_layout = self._codegen._data_layout
            module = SimpleNamespace(functions=[each for each in module.functions if not each.is_declaration])
        super()._optimize_functions(module)

    @property
    def _is_part(self) -> bool:
        """Whether only other kernels call it. Each of those gets its own copy."""
        module = self._final_module
        return any(_ENVIRONMENT in each.name for each in module.global_variables) and not any(
            each.name.startswith(_WAY_IN) for each in module.functions
        )

    def _optimize_final_module(self) -> None:
        """A part is optimized with the kernel that it is in, and not once more at every level below."""
        if not self._is_part:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        """Machine code is only for what Python calls."""
        if self._is_part:
            environments = [
                str(each) for each in self._final_module.global_variables if _ENVIRONMENT in each.name
            ]
            self._finalize_dynamic_globals()
            self._finalized = True
            self._get_module_for_linking()
            empty = str(self._codegen._create_empty_module(self.name))
            self._final_module = binding.parse_assembly("\n".join([empty, *environments]))
        super()._finalize_final_module()


class _Flags(Flags):
    """Numba compiles NumPy's functions again for each caller whose options differ. Only these two matter."""

    def __hash__(self) -> int:
        return 2 * self.nrt + self.forceinline

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and hash(self) == hash(other)


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        """It holds Numba's lock, so only this kernel and the NumPy functions in it get our library.

        The compiler makes millions of objects, and looking for garbage among them would take 7 % of its time.
        """
        codegen, collects = self.state.targetctx.codegen(), gc.isenabled()
        usual, codegen._library_class = codegen._library_class, _Library
        self.state.flags = _Flags(self.state.flags)
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual
            if collects:
                gc.enable()
