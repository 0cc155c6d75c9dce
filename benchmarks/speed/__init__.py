"""hopfold beside AUTO-07p, in time to the same answer: python -m benchmarks.speed

Needs SymPy, gfortran and AUTO's object files (Debian's auto-07p, or $AUTO_DIR/lib).

The jobs (jobs.json). Both sides set out from the same point, in the same directions, and must locate every reference
point and reach the same ends. The error is the largest relative error of a reference point, and a time counts only
if that is at most 1e-6. Finding the Hopf point or fold at which cycles or a curve begin is timed on neither side.

hopfold runs at its defaults, in this process, with the model compiled.

AUTO runs as a bare executable, without its Python layer: analytic Jacobian, -O2, stability and detection on, least
output, files in memory. Its mesh, steps, weights, tolerances and iteration limits are the cheapest that a search with
the answers in hand has found for each job (--tune; stored in auto_settings.json). It cannot tell when cycles have
reached a Hopf point or a homoclinic orbit, so it is stopped at the first step that is there: within 0.1% of the range
of the Hopf point, or within 1e-6 of the homoclinic parameter. Its start-up is the time of the same command stopped at
its first point, and is subtracted.

AUTO sees one period doubling of Hodgkin-Huxley, which lies beside a fold, only with very short steps. That one job
weighs heavily on the mean, so the mean is given a second time with only that family's folds asked of AUTO.

Times are medians of CPU time on one core, the two sides taking turns. Model compilation is, for AUTO, compiling and
linking the Fortran file (writing it is free); for hopfold, the first run of a new model less the second. hopfold's
start-up is a new process that imports it and follows the equilibria of x' = p - x.
"""

from benchmarks.measuring import use_one_thread

use_one_thread()
