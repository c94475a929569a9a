"""Eight single-precision numbers at a time, for numba kernels that read like scalar code.

A kernel runs eight starts of one draw side by side, one in each lane of a vector register. The
matrices are too small for a compiler to vectorise along their rows, so the lanes are a type of
their own: real or complex, with the usual operators, and `where` in place of branches.

    @kernel
    def scale(values, factor):
        for index in range(values.shape[0]):
            values[index] = where(values[index].real > 0, factor * values[index], 0)

    scale(Buffer.complex_lanes(4), 2.0)

A kernel and its helpers are written in a small part of Python: numbers, lanes, buffers and tuples;
`if`, `while`, and `for` over a `range`. A variable that is read after a branch or a loop needs a
value before it. Every call is a copy of the helper, so call a large one from one place only.
"""

from risnet._simd.buffer import Buffer
from risnet._simd.compile import generic, helper, kernel
from risnet._simd.functions import abs2, dot, exp, log, log1p, maximum, minimum, vdot
from risnet._simd.lanes import WIDTH, lane, largest, splat, sqrt, where, with_lane
from risnet._simd.threads import in_threads

__all__ = [
    "WIDTH",
    "Buffer",
    "abs2",
    "dot",
    "exp",
    "generic",
    "helper",
    "in_threads",
    "kernel",
    "lane",
    "largest",
    "log",
    "log1p",
    "maximum",
    "minimum",
    "splat",
    "sqrt",
    "vdot",
    "where",
    "with_lane",
]
