"""Eigenvalues across one step: which continues which, which cross the imaginary axis, and whether the witnesses agree.

The other witnesses are the Routh-Hurwitz count, the sign of dp/ds, and the orientation: det f_x changes sign with the
product of the last two.
"""

from libc.math cimport INFINITY, copysign

from continuation.equilibria.stability.spectrum cimport (
    COLUMNS, IMAGINARY, IMAGINARY_SLOPE, NOISE, REAL, SLOPE, Equilibrium
)
from continuation.interruption cimport spend
from continuation.linalg.dense cimport new_matrix
from continuation.solver.segment cimport Segment

SLOPE_NOISE = 1e-9  # of the scaled parameter
cdef double FAINTEST_TAIL = 1e-4  # of a narrow bump in an eigenvalue, relative to its real part, that shortens the step

cdef enum Course:  # of a real part within a step
    CLEAR
    CROSSES
    DIPS  # it may touch zero and return
    UNRESOLVED


cdef class Crossings:
    cdef readonly object before  # the spectrum at the start, to whose rows the lists refer
    cdef readonly object after  # that at the end, in the same order
    cdef readonly list steady, oscillating  # the real eigenvalues that cross, and the upper ones of pairs that do
    cdef readonly bint turned  # the parameter turns back
    cdef readonly bint collided  # a pair meets on the real axis


cdef Course _course(double[:, ::1] a, double ka, double[:, ::1] b, double kb, Py_ssize_t k, double faintest) except *:
    """A departure from a parabola is looked into if it exceeds the fraction `faintest` of the real part."""
    cdef double gap
    cdef bint mixed
    side = copysign(1.0, a[k, REAL])
    start, stop = side * a[k, REAL], side * b[k, REAL]
    leaving, arriving = side * ka * a[k, SLOPE], side * kb * b[k, SLOPE]
    noise, change = a[k, NOISE] + b[k, NOISE], stop - start
    misfit = abs(change - 0.5 * (leaving + arriving))  # zero for a parabola; NaN if the slopes are unknown
    if max(start, abs(stop)) <= noise:
        pass
    elif start == 0:
        if leaving * stop < 0 or leaving * arriving < 0:
            return UNRESOLVED
    elif stop <= 0:
        mixed = (a[k, IMAGINARY] == 0) != (b[k, IMAGINARY] == 0)
        return UNRESOLVED if mixed or misfit > 0.3 * abs(change) + 1e3 * noise else CROSSES
    elif misfit > min(start, stop) + 0.15 * abs(change) + noise:
        return DIPS
    elif leaving < 0 < arriving:  # the two tangents meet below a convex function
        meeting = min(max((change - arriving) / (leaving - arriving), 0.0), 1.0)
        if min(start + leaving * meeting, stop - arriving * (1 - meeting)) < 0.3 * min(start, stop) - noise:
            return DIPS
    if not misfit > 0.3 * abs(change) + faintest * start + 1e3 * noise:
        return CLEAR
    # A sharp feature within the step shows only as its tails. A collision with a neighbour looks the same.
    gap, motion = INFINITY, misfit + abs(change) + abs(b[k, IMAGINARY] - a[k, IMAGINARY])
    for j in range(a.shape[0]):
        if j != k:
            gap = min(gap, abs(a[j, REAL] - a[k, REAL]) + abs(a[j, IMAGINARY] - a[k, IMAGINARY]))
            gap = min(gap, abs(b[j, REAL] - b[k, REAL]) + abs(b[j, IMAGINARY] - b[k, IMAGINARY]))
    return DIPS if misfit > 0.3 * (abs(change) + start) or gap > 10 * motion else CLEAR


cdef class Tracker:
    cdef double[:, ::1] costs  # of pairing row i with row j; each row is followed by a copy of the later spectrum's

    def __init__(self):
        self.costs = None

    cpdef match(self, double[:, ::1] a, double ka, double[:, ::1] b, double kb):
        """Reorder b to continue the eigenvalues of a, closest pairs first. Slopes times ka and kb are per step."""
        cdef Py_ssize_t n = len(a), first, second
        cdef double best, across, up
        if len(b) != n:
            raise ValueError("the spectra differ in length")
        if self.costs is None or len(self.costs) != n:
            self.costs = new_matrix(n, n + COLUMNS)
        cdef double[:, ::1] cost = self.costs
        for i in range(n):
            for column in range(<Py_ssize_t> COLUMNS):
                cost[i, n + column] = b[i, column]
            for j in range(n):
                across, up = b[j, REAL] - a[i, REAL], b[j, IMAGINARY] - a[i, IMAGINARY]
                cost[i, j] = abs(across) + abs(up)
                across -= 0.5 * (ka * a[i, SLOPE] + kb * b[j, SLOPE])
                up -= 0.5 * (ka * a[i, IMAGINARY_SLOPE] + kb * b[j, IMAGINARY_SLOPE])
                predicted = abs(across) + abs(up) + 0.25 * abs(ka * a[i, SLOPE] - kb * b[j, SLOPE])
                if predicted < INFINITY:
                    cost[i, j] = min(predicted, 3 * cost[i, j])
        for _ in range(n):
            first, second, best = 0, 0, INFINITY
            for i in range(n):
                for j in range(n):
                    if cost[i, j] < best:
                        first, second, best = i, j, cost[i, j]
            for i in range(n):
                cost[first, i] = cost[i, second] = INFINITY
            for column in range(<Py_ssize_t> COLUMNS):
                b[first, column] = cost[second, n + column]
            spend(n * n)

    def crossings(self, Segment segment not None, tracked=None):
        """What happens within a step, or None if no eigenvalue bears on it. Raises Reject if that is in doubt.

        `tracked` are the spectra at its ends, if not the nodes' own. The second is reordered to continue the first.
        """
        cdef Equilibrium a = segment.a, b = segment.b
        cdef double[:, ::1] before = a.c_spectrum, after = b.c_spectrum
        cdef int dips = 0, clear = 0, tally = 0
        if tracked is not None:
            before, after = tracked
        ka, kb, length, last = segment.ka, segment.kb, segment.length, b.c_u.shape[0] - 1
        faintest = FAINTEST_TAIL if abs(segment.mean) * length > 1e-6 else INFINITY
        self.match(before, ka, after, kb)
        for k in range(before.shape[0]):
            course = _course(before, ka, after, kb, k, faintest)
            dips, clear = dips + (course == DIPS), clear + (course == CLEAR)
        turned = segment.turns_back(SLOPE_NOISE)
        if clear == before.shape[0] and not (segment.flipped or turned) and a.unstable == b.unstable:
            return None
        motion = max(abs(segment.mean), abs(segment.leaving), abs(segment.arriving)) * length / b.c_weights[last]
        if length > 1e-3 and motion <= 1e-13 * abs(b.c_u[last]) and segment.turn < 1e-6:
            return None  # on a line of equilibria at one parameter value, an eigenvalue is only rounding
        # At a pitchfork met from the side, a real eigenvalue touches zero without crossing.
        cdef bint real, excused = segment.flipped and turned and (dips <= 1 or length < 1e-3)
        cdef bint counted = min(a.unstable, b.unstable) >= 0, doubtful = False, crossed = False
        cdef Crossings found = Crossings()
        found.before, found.after, found.turned = before.base, after.base, turned
        found.steady, found.oscillating = [], []
        for k in range(before.shape[0]):
            course, start, stop = _course(before, ka, after, kb, k, faintest), before[k, REAL], after[k, REAL]
            real = before[k, IMAGINARY] == 0 and after[k, IMAGINARY] == 0
            doubtful |= course == UNRESOLVED or (course == DIPS and not (real and excused))
            found.collided |= (before[k, IMAGINARY] == 0) != (after[k, IMAGINARY] == 0)
            tally, counted = tally + (stop > 0) - (start > 0), counted and start != 0 and stop != 0
            if course == CROSSES or (course == UNRESOLVED and start * stop < 0):
                crossed = True
                if real:
                    found.steady.append(k)
                elif before[k, IMAGINARY] > 0 and after[k, IMAGINARY] > 0:
                    found.oscillating.append(k)
        if doubtful or (crossed and counted and b.unstable - a.unstable != tally):
            segment.doubt()
        return found
