"""hopfold run"""

import warnings
from argparse import Namespace
from typing import Any

import continuation
from continuation import Diagram, HopfoldError
from diagrams.cli.outputs import FOR_DIAGRAMS, checked_outputs
from diagrams.cli.present import present
from diagrams.cli.problem import Problem, Vary, engine_options
from diagrams.cli.request import check_choice, check_picture, picture_name
from diagrams.cli.terminal import gentle_interrupt, progress_line, tell


def main(arguments: Namespace) -> None:
    problem = Problem(arguments)
    given = problem.default_plane(arguments.vary) if arguments.plane else arguments.vary
    ranges, options = problem.ranges(given, most=2), engine_options(arguments)
    paths = checked_outputs(arguments, picture_name(arguments, problem.stem), FOR_DIAGRAMS, [problem.path])
    check_picture(arguments, problem.model, paths)
    check_choice(arguments, dict(ranges))

    failure = origin = None
    with gentle_interrupt() as should_stop:
        with progress_line() as progress, warnings.catch_warnings(record=True) as caught:
            options |= {"should_stop": should_stop, "progress": progress}
            diagram = _explore(problem, ranges[0], cycles=arguments.cycles, search=arguments.search, **options)
            if len(ranges) == 2 and not should_stop():
                try:
                    origin, diagram = (
                        diagram,
                        _explore_curves(problem, diagram, ranges[1], search=arguments.search, **options),
                    )
                except HopfoldError as error:  # the diagram in one parameter is still worth having
                    failure = error
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            if arguments.json or message not in [*diagram.notes, *(origin or diagram).notes]:  # the tables show these
                tell(f"warning: {message}")
        present(arguments, diagram, paths, problem.system, problem.system.y if problem.system else None, origin)
    if failure:
        raise failure


def _explore(problem: Problem, vary: Vary, **options: Any) -> Diagram:
    if problem.system is None:
        return continuation.explore(problem.model, *vary, **options)
    return problem.system.explore(vary, problem.changes, start=problem.start or None, **options)


def _explore_curves(problem: Problem, diagram: Diagram, vary: Vary, **options: Any) -> Diagram:
    return (problem.system or continuation).explore_curves(diagram, *vary, **options)
