"""How functions are compiled, cached and linked.

Numba would paste every callee into each caller and optimise it again, which doubles the first run's wait.
So a kernel is compiled once, for the signature in its annotations, and other kernels call it by symbol.
That uses Numba's internals, so with a release that has not been tested, kernels are compiled plainly.
"""

import functools
import gc
import re
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from llvmlite import binding
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, register_jitable

from .forking import first_use

IS_TESTED_NUMBA = (0, 61) <= tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) < (0, 69)
if IS_TESTED_NUMBA:
    from numba.core.caching import NullCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    from .cache import AddressCache, KernelCache, say_unsaved, source_digest
    from .pipeline import HelperCompiler, LeanCompiler

if numba.config.DISABLE_JIT:
    raise ImportError(
        "chordv_fast cannot run with NUMBA_DISABLE_JIT set, as it needs compiled code: unset it"
    )

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation lets sums vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}

_linkers: dict[Callable[..., Any], Callable[[], object]] = {}
_entries: dict[Callable[..., Any], Callable[[], object]] = {}


def brief_kernel(function: Function) -> Function:
    """Make a kernel that keeps the GIL, since it ends sooner than another thread would wake."""
    return kernel(function, nogil=False)


def kernel(function: Function, nogil: bool = True) -> Function:
    """Compile on first use, and cache the result wherever a folder is writable."""
    *arguments, returned = map(_numba_type, function.__annotations__.values())
    signature, symbol = returned(*arguments), f"{function.__module__}.{function.__name__}"
    if not IS_TESTED_NUMBA:
        return cast(Function, _plain(function, signature, nogil))
    digest = source_digest(function.__code__.co_filename)
    function.__qualname__ = f"{function.__name__}_{digest:08x}"  # names the cache file

    @_once
    def link() -> Any:
        _link_callees(function)
        cache, compiled = _open_cache(AddressCache, function), None
        address = cache.load_overload(signature, cpu_target.target_context)
        if not address:
            dispatcher = _compile(function, signature, NullCache(), no_cpython_wrapper=True)
            (compiled,) = dispatcher.overloads.values()
            cache.save_overload(signature, compiled)
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        binding.add_symbol(symbol, address)
        return compiled  # which owns the code

    @_once
    def entry() -> Any:
        """Compile the code that unpacks Python's arguments, which most kernels never need."""
        link()
        packed = returned(numba.types.Tuple(arguments))

        def wrapper(values: Any) -> Any:
            return call(*values)

        wrapper.__qualname__ = f"{function.__qualname__}_entry"
        return _compile(wrapper, packed, _open_cache(KernelCache, wrapper), nogil=nogil)

    @functools.wraps(function)
    def call(*values: Any) -> Any:
        try:
            return entry()(values)
        except SystemError as error:  # Numba's word for a Ctrl-C that arrives as it packs up the answer
            cause: BaseException = error
            while cause.__cause__ is not None:
                cause = cause.__cause__
            raise cause from None

    @lowering(call, signature)
    def _call_by_symbol(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention, types = context.call_conv, (signature.return_type, signature.args)
        target = cgutils.get_or_insert_function(builder.module, convention.get_function_type(*types), symbol)
        status, returned = convention.call_function(builder, target, *types, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return returned

    _linkers[call], _entries[call] = link, entry
    return cast(Function, call)


def _plain(function: Callable[..., Any], signature: Any, nogil: bool) -> Callable[..., Any]:
    """Return a kernel that uses only Numba's public interface. It is slower to compile, and is not cached."""
    compiled = numba.njit(nogil=nogil, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*values: Any) -> Any:
        return ready()(*values)

    @functools.cache
    def ready() -> Any:
        with first_use:
            if not compiled.signatures:
                compiled.compile(signature)
                compiled.disable_compile()
        return compiled

    @lowering(call, signature)
    def _lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return context.get_function(numba.typeof(ready()), signature)(builder, values)

    _entries[call] = ready
    return call


def helper(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels inline a compiled copy."""
    _linkers[function] = functools.partial(_link_callees, function)
    pipeline = {"pipeline_class": HelperCompiler} if IS_TESTED_NUMBA else {}
    return register_jitable(**pipeline, **_OPTIONS)(function)


def lowering(call: Callable[..., Any], signature: Any) -> Any:
    """Return a decorator for the function that emits LLVM's code for `call` with this signature."""
    template = type(call.__name__, (ConcreteTemplate,), {"key": call, "cases": [signature]})
    infer_global(call, numba.types.Function(template))
    return lower_builtin(call, *signature.args)


def is_cached(call: Any) -> bool:
    with first_use:
        cache = _open_cache(AddressCache, call.__wrapped__)
        return isinstance(cache, AddressCache) and cache.holds_code(cpu_target.target_context)


def prepare(*kernels: Callable[..., Any]) -> None:
    """Compile or load these now."""
    for call in kernels:
        _entries[call]()


def _once(build: Callable[[], Any]) -> Callable[[], Any]:
    """Return a function that builds its result once. Racing threads wait, and later calls take no lock."""

    @functools.cache
    def uncollected() -> Any:
        collecting = gc.isenabled()
        gc.disable()  # the collector would take an eighth of the time
        try:
            return build()
        finally:
            if collecting:
                gc.enable()

    @functools.cache
    def locked() -> Any:
        with first_use, global_compiler_lock:
            return uncollected()

    return locked


def _open_cache(kind: "type[KernelCache]", function: Callable[..., Any]) -> Any:
    try:
        return kind(function)
    except (OSError, RuntimeError) as error:  # no folder takes the cache
        say_unsaved(error)
        return NullCache()


def _compile(function: Callable[..., Any], signature: Any, cache: Any, **options: bool) -> Any:
    compiled = numba.njit(pipeline_class=LeanCompiler, **_OPTIONS, **options)(function)
    compiled._cache = cache
    compiled.compile(signature)
    compiled.disable_compile()
    return compiled


def _link_callees(function: Callable[..., Any]) -> None:
    """Link the kernels that this one calls, whose symbols must exist before it is loaded."""
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        if callable(callee) and callee in _linkers:
            _linkers[callee]()


def _numba_type(annotation: Any) -> Any:
    if annotation is None:
        return numba.none
    if get_origin(annotation) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(item) for item in get_args(annotation)])
    if hasattr(annotation, "_fields"):
        fields = [_numba_type(field) for field in annotation.__annotations__.values()]
        return numba.types.BaseTuple.from_types(fields, annotation)
    if get_origin(annotation) is Annotated:
        _, scalar, dimensions = get_args(annotation)
        return numba.types.Array(_numba_type(scalar), dimensions, "C")
    return numba.from_dtype(np.dtype(annotation))
