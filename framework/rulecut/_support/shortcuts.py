"""Compiling and loading rulecut's own kernels with less of numba's work."""

import contextlib
import glob
import os
import pickle
from collections.abc import Callable
from typing import Any

from numba.core import caching, compiler, errors, registry
from numba.core.runtime import rtsys

_ALLOCATING = {"empty", "zeros", "ones", "full", "empty_like", "zeros_like", "arange", "copy"}
_NEEDLESS = {"inline_closure_likes", "nopython_rewrites"}  # for closures and array expressions


class QuickDispatcher(registry.CPUDispatcher):
    """Does without numba's runtime where it can: only new arrays need their references counted."""

    @classmethod
    def of(cls, function: Callable[..., Any], options: dict[str, Any]) -> Any:
        """As `numba.njit(**options)(function)`."""
        gives_arrays = "array" in str(function.__annotations__.get("return", "array")).lower()
        counts = gives_arrays or not _ALLOCATING.isdisjoint(function.__code__.co_names)
        options = options | {"nopython": True, "_nrt": counts}
        return cls(function, targetoptions=options, pipeline_class=_Pipeline)

    def enable_caching(self) -> None:
        self._cache = _QuickCache(self.py_func)

    def compile(self, types: Any) -> Any:
        try:
            return super().compile(types)
        except errors.NumbaError:
            if self.targetoptions["_nrt"]:
                raise
        # It makes an array after all, as `a + b` does.
        self.targetoptions["_nrt"] = True
        self._compiler._failed_cache.clear()  # type: ignore[attr-defined]
        return super().compile(types)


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


class _Unburdened(caching.CompileResultCacheImpl):
    """Saves and restores a kernel without the parts of numba that it was compiled from."""

    def reduce(self, compiled: Any) -> tuple:
        *parts, environments = super().reduce(compiled)
        # Only code that handles Python objects reads its environment, whose module loading imports.
        needed = (one for one in environments if not one.globals["__name__"].startswith("numba."))
        return *parts, tuple(needed)

    def rebuild(self, context: Any, saved: tuple) -> Any:
        if b"NRT_" in pickle.dumps(saved[0]):  # the machine code calls numba's runtime
            rtsys.initialize(context)
        return super().rebuild(context, saved)


class _QuickCache(_Cache):
    """Loads without first importing all that numba can compile, which plain loops do not need."""

    _impl_class: Any = _Unburdened

    def load_overload(self, types: tuple, context: Any) -> Any:
        return self._load_overload(types, context)
