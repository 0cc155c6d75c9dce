"""Ctrl-C, `time_limit` and `should_stop` in the midst of a long computation.

Every loop that can run long calls `checkpoint`, or `spend` with the work that it has done. Within `watching(options)`
these raise `Halted` once the options say so. Whoever holds a partial result catches that, and returns what it has.
"""

from cpython.exc cimport PyErr_CheckSignals

from contextvars import ContextVar
from time import monotonic

cdef double PERIOD = 0.25  # seconds between two looks at the options; also the grace for putting a result away
cdef double BATCH = 1e6  # floating-point operations between two checkpoints: about a millisecond
cdef double spent = 0  # since the last checkpoint, by any thread
_innermost = ContextVar("watch", default=None)  # each thread has its own


class Halted(BaseException):
    """Not an Exception, so that it passes through a user's function and through the handlers of numerical failure."""

    def __init__(self, end):
        self.end = end


cdef class watching:
    cdef object options, token
    cdef double due

    def __init__(self, options):
        self.options = options

    def __enter__(self):
        self.token, self.due = _innermost.set(self), monotonic() + PERIOD

    def __exit__(self, *_):
        _innermost.reset(self.token)
        cdef watching outer = _innermost.get()
        if outer is not None:
            outer.due = monotonic() + PERIOD


cpdef int checkpoint() except -1:
    PyErr_CheckSignals()
    cdef watching watch = _innermost.get()
    if watch is not None and monotonic() > watch.due:
        watch.due = monotonic() + PERIOD
        end = watch.options.halted()  # this runs Python code, so other threads get their turn too
        if end is not None:
            raise Halted(end)
    return 0


cdef int spend(double operations) except -1:
    global spent
    spent += operations
    if spent > BATCH:
        spent = 0
        checkpoint()
    return 0
