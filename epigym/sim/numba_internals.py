"""All that epigym takes from Numba's private API: a cache on disk, and a shorter way through the compiler.

Both only save time. Where Numba has changed, kernels are compiled the ordinary way, and a message says so.
"""

import gc
import sys
from functools import cache
from importlib import import_module
from types import CodeType
from typing import Any

import numba
from llvmlite.binding import Linkage

from epigym.sim import kernel_cache
from epigym.sim.fingerprint import fingerprint


def _private(module: str, name: str) -> Any:
    return getattr(import_module(f"numba.core.{module}"), name)


def _give_up(error: Exception) -> None:
    kernel_cache.say_once(
        "changed",
        f"Numba {numba.__version__} differs from the versions that epigym knows ({type(error).__name__}), "
        "so kernels are compiled without a cache, in every process.",
    )


class _Shortcut:
    """It reaches deep into the compiler, so it is taken only on versions that it was tested on, until it fails."""

    is_open: bool = numba.version_info.short <= (0, 68)


def compile_with_its_entry(helper: Any) -> None:
    """Leave a helper's optimisation and machine code to the entry that calls it.

    Numba would optimise each function on its own, and once more at every level of calls above it. It would
    also compile it again for each width of integer, and for each constant that is passed to it.
    """
    try:
        template_of, pipeline = helper.get_call_template, _helper_pipeline()
        helper._compiler.pipeline_class = pipeline
    except (AttributeError, ImportError, TypeError):
        return  # slower, and no less right
    function = helper.py_func
    names = function.__code__.co_varnames
    whole = {
        names.index(name) for name, kind in function.__annotations__.items() if kind is int and name in names
    }

    def get_call_template(kinds: Any, keywords: Any) -> Any:
        widened = [_widened(kind) if place in whole else kind for place, kind in enumerate(kinds)]
        return template_of(tuple(widened), keywords)

    helper.get_call_template = get_call_template


def _widened(kind: Any) -> Any:
    fits = isinstance(kind, numba.types.Integer) and kind != numba.types.uint64
    return numba.types.int64 if fits else kind


def _idle_passes(code: CodeType) -> tuple[str, ...]:
    """Those with nothing to do: a kernel has no array expressions to fuse, and seldom a closure to inline."""
    has_closure = any(isinstance(constant, CodeType) for constant in code.co_consts)
    return ("NopythonRewrites",) if has_closure else ("NopythonRewrites", "InlineClosureLikes")


class _NoMachineCode:
    """Stands for the code generator, once a helper is lowered."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


def _link_only_library() -> Any:
    class LinkOnlyLibrary(_private("codegen", "JITCodeLibrary")):  # type: ignore[misc]
        def add_ir_module(self, module: Any) -> None:
            for function in module.functions:
                if function.blocks and "alwaysinline" not in function.attributes:
                    function.attributes.add("noinline")  # each copy would be vectorised anew
            super().add_ir_module(module)

        def _optimize_functions(self, module: Any) -> None:
            pass

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            for function in self._final_module.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = Linkage.linkonce_odr  # Numba would do this to a copy
            self._shared_module, self._finalized = self._final_module, True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

        @property
        def codegen(self) -> Any:
            return _NoMachineCode() if self._finalized else self._codegen

    return LinkOnlyLibrary


@cache
def _helper_pipeline() -> Any:
    library = _link_only_library()

    class HelperPipeline(_private("compiler", "Compiler")):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            if _Shortcut.is_open:
                self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()
            if _Shortcut.is_open:
                idle = _idle_passes(self.state.func_id.code)
                pipeline.passes = [each for each in pipeline.passes if each[0].__name__ not in idle]
            return [pipeline]

    return HelperPipeline


def cache_on_disk(entry: Any) -> None:
    """Numba's own cache watches one file by its path, fails when damaged, and lets all workers compile at once."""
    compile_afresh = entry.compile

    def compile_or_load(kinds: Any) -> Any:
        kinds = tuple(kinds)
        if kinds in entry.overloads:
            return compile_afresh(kinds)
        try:
            name, compiler_lock = _file_name(entry, kinds), _private("compiler_lock", "global_compiler_lock")
        except Exception as error:
            _give_up(error)
            return _compile(compile_afresh, kinds)
        with compiler_lock:
            if not _load(entry, name):
                with kernel_cache.turn_to_compile(name):
                    if not _load(entry, name):  # another process may have had its turn
                        _compile(compile_afresh, kinds)
                        _save(entry.overloads[kinds], name)
        return compile_afresh(kinds)

    entry.compile = compile_or_load


def _compile(compile_afresh: Any, kinds: Any) -> Any:
    kernel_cache.announce_compilation()
    collects = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and keeps most of them
    try:
        return compile_afresh(kinds)
    except Exception as error:
        if not _Shortcut.is_open:
            raise
        _Shortcut.is_open = False
        try:
            compiled = compile_afresh(kinds)
        except Exception:  # so the fault is the kernel's own
            _Shortcut.is_open = True
            raise
        kernel_cache.say_once(
            "slow", f"Numba has changed ({type(error).__name__}), so compiling takes longer."
        )
        return compiled
    finally:
        if collects:
            gc.enable()


def _file_name(entry: Any, kinds: Any) -> str:
    config: Any = numba.config
    settings = [
        getattr(config, name, None) for name in ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
    ]
    versions = [import_module(name).__version__ for name in ("numba", "llvmlite", "numpy")]
    machine = [sys.implementation.cache_tag, entry.targetctx.codegen().magic_tuple()]
    return kernel_cache.file_name(entry.__name__, [fingerprint(entry), kinds, settings, versions, machine])


def _load(entry: Any, name: str) -> bool:
    content = kernel_cache.read(name)
    if content is None:
        return False
    try:
        entry.targetctx.refresh()
        parts = _private("serialize", "loads")(content)
        result = _private("compiler", "CompileResult")._rebuild(entry.targetctx, *parts)
        entry.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        entry.add_overload(result)
    except Exception as error:
        _give_up(error)
        return False
    return True


def _save(result: Any, name: str) -> None:
    try:
        if result.library.has_dynamic_globals:  # addresses, which only this process can use
            return
        content = _private("serialize", "dumps")(result._reduce())
    except Exception as error:
        _give_up(error)
    else:
        kernel_cache.write(name, content)
