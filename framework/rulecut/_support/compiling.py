"""Driving numba so that it compiles and loads quickly, and can be interrupted."""

import contextlib
import functools
import glob
import os
import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any

import numba
from numba.core import caching, compiler, errors, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from rulecut._support import head_start, progress, threads
from rulecut._support.garbage import uncollected

# Wrappers that nothing calls would take a good part of the time to compile.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ALLOCATING = {"empty", "zeros", "ones", "full", "empty_like", "zeros_like", "arange", "copy"}
_NEEDLESS = {"inline_closure_likes", "nopython_rewrites"}
_POLL_SECONDS = 0.02


def inner(function: Callable[..., Any]) -> Any:
    """A dispatcher for other kernels to call."""
    return numba.njit(**_OPTIONS, no_cpython_wrapper=True, _nrt=True)(function)


def outer(function: Callable[..., Any], cached: bool = True) -> Any:
    """A dispatcher for Python to call."""
    is_ours = function.__module__.partition(".")[0] in ("rulecut", "rulecut_plugins")
    # Counting references to arrays is a fifth of the compiling, and only new arrays need it.
    is_lean = (
        is_ours
        and "Array" not in str(function.__annotations__.get("return", "Array"))
        and not _ALLOCATING.intersection(function.__code__.co_names)
    )
    dispatcher = numba.njit(**_OPTIONS, _nrt=not is_lean, pipeline_class=_Pipeline)(function)
    if numba.config.DISABLE_JIT:
        return dispatcher
    if cached:
        with contextlib.suppress(RuntimeError):  # no folder is writable: compile in every process
            dispatcher._cache = (_QuickCache if is_ours else _Cache)(function)
    plainly = dispatcher.compile

    def compile_for(types: tuple) -> Any:
        try:
            return plainly(types)
        except errors.NumbaError:
            if dispatcher.targetoptions["_nrt"]:
                raise
        # It makes an array after all, as `a + b` does.
        dispatcher.targetoptions["_nrt"] = True
        dispatcher._compiler._failed_cache.clear()
        return plainly(types)

    def compile_aside(types: tuple) -> Any:
        if is_ours:
            _share_with_helper(f"{function.__module__}.{function.__qualname__}")
        return aside(functools.partial(compile_for, types))

    dispatcher.compile = compile_aside
    return dispatcher


def _share_with_helper(name: str) -> None:
    head_start.mark_as_used()
    if threads.are_shared():  # so a second core is allowed
        head_start.begin()
    while head_start.is_compiling(name) and not threads.are_abandoned():
        progress.announce_compiling()
        time.sleep(_POLL_SECONDS)


def aside(work: Callable[[], Any]) -> Any:
    """Do `work` under numba's lock, on a thread of its own.

    Ctrl-C then ends the wait at once, and never lands inside LLVM or the writing of the cache.
    """
    outcome: futures.Future = futures.Future()

    def run() -> None:
        try:
            with global_compiler_lock, uncollected():
                result = work()
            outcome.set_result(result)
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run, name="rulecut-compiling").start()
    except RuntimeError:  # no more threads can be had
        run()
    while not futures.wait([outcome], _POLL_SECONDS).done:
        if threads.are_abandoned():
            raise futures.CancelledError
    return outcome.result()


class _Pipeline(compiler.CompilerBase):
    """Numba's pipeline. For a kernel that makes no arrays, it leaves out needless work."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if self.state.flags.nrt:
            return [passes]
        passes.passes[:] = [one for one in passes.passes if one[0].name() not in _NEEDLESS]
        codegen = self.state.targetctx.codegen()
        self.state.library = library = codegen.create_library(self.state.func_id.func_qualname)
        library.enable_object_caching()
        add = library.add_ir_module

        def add_module(module: Any) -> None:
            if module.name == "wrapper":  # it only unpacks the arguments
                for function in module.functions:
                    if not function.is_declaration:
                        function.attributes.add("noinline")
                        function.attributes.add("optnone")
            add(module)

        library.add_ir_module = add_module
        return [passes]


class _Cache(caching.FunctionCache):
    """Numba's cache, made safe for processes that write at the same time or are killed."""

    def _load_overload(self, types: tuple, context: Any) -> Any:
        found = super()._load_overload(types, context)
        # Two writers can give one file's name to different types.
        return found if found and found.signature.args == tuple(types) else None

    def _save_overload(self, types: tuple, compiled: Any) -> None:
        # The index is written first, and must never name code from an older source.
        if not self._cache_file._load_index():
            stem = os.path.join(self.cache_path, self._impl.filename_base)
            for stale in glob.glob(f"{glob.escape(stem)}.*.nbc"):
                with contextlib.suppress(FileNotFoundError):
                    os.remove(stale)
        super()._save_overload(types, compiled)


class _QuickCache(_Cache):
    """Loads without first importing all that numba can compile, which plain loops do not need."""

    def load_overload(self, types: tuple, context: Any) -> Any:
        rtsys.initialize(context)
        return self._load_overload(types, context)


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        progress.announce_compiling()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
threads.hold_during_fork(global_compiler_lock)
