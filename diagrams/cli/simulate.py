"""hopfold simulate"""

from argparse import Namespace
from pathlib import Path

from continuation import simulate
from diagrams.cli.outputs import IMAGES, checked_outputs, deliver
from diagrams.cli.problem import Problem
from diagrams.cli.request import check_picture, picture_name
from diagrams.cli.terminal import print_json
from diagrams.quantities import some_states


def main(arguments: Namespace) -> None:
    arguments.plot = arguments.plot or "series"
    problem = Problem(arguments)
    paths = checked_outputs(arguments, picture_name(arguments, problem.stem), (".csv", *IMAGES), [problem.path])
    check_picture(arguments, problem.model, paths)
    trajectory = simulate(problem.model, arguments.duration)

    def report() -> None:
        final = trajectory.final
        if arguments.json:
            events = {"events": trajectory.events} if problem.model.events else {}
            print_json({"duration": trajectory.duration, "reason": trajectory.reason, "final": final, **events})
        else:
            states = ", ".join(f"{name} = {final[name]:.10g}" for name in some_states(problem.model))
            print(f"At t = {trajectory.duration:.10g}: {states}")
            if problem.model.events:
                print(f"Events: {len(trajectory.events)}")

    def write(path: Path) -> None:
        if path.suffix.lower() == ".csv":
            trajectory.to_csv(path)
        else:
            from diagrams.cli.figures import write_figure

            write_figure(path, arguments, trajectory)

    deliver(arguments, report, paths, write)
