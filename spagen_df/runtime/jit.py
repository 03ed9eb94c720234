"""The one way kernels are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.extending import intrinsic


def kernel(
    function: Callable[..., Any] | None = None, *, reorder_sums: bool = False, inline: bool = False
) -> Any:
    """Compile without the GIL, so that threads run kernels side by side.

    Numba caches beside the source, or in the user's cache folder where that is read-only.
    `reorder_sums` lets a loop be vectorised; NaN keeps its meaning either way. An `inline`
    kernel is copied into those that call it.
    """
    if function is None:
        return partial(kernel, reorder_sums=reorder_sums, inline=inline)
    fastmath = {"reassoc", "contract"} if reorder_sums else False
    compile_with = partial(
        numba.njit,
        nogil=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        fastmath=fastmath,
        inline="always" if inline else "never",
    )
    try:
        return compile_with(cache=True)(function)
    except RuntimeError:  # no folder at all is writable
        return compile_with(cache=False)(function)


@intrinsic
def _count_ones(_: Any, word: Any) -> Any:
    return numba.int64(word), lambda context, builder, signature, given: builder.ctpop(given[0])


@intrinsic
def _lowest_one(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.cttz(given[0], context.get_constant(numba.boolean, False))

    return numba.uint64(word), build


# For kernels only: how many bits of a 64-bit word are set, and the place of the lowest.
count_ones: Any = _count_ones
lowest_one: Any = _lowest_one
