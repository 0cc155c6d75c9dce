"""The flow whose diagram stands for a model with stimuli or events, and runs that test how well it does."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from continuation.arguments import box
from continuation.arrays import Array
from continuation.errors import InputError, listed
from continuation.integration.switched import SwitchedTrajectory, integrate_switched
from continuation.integration.trajectory import Ending
from continuation.model.field import Field, Ranges
from continuation.model.model import Model
from continuation.options import Options
from continuation.solutions.check import Remark
from continuation.timing.agenda import Occurrence
from continuation.timing.freezing import Frozen, frozen_at
from continuation.timing.regimes import frozen_in_regime
from continuation.timing.timing import timing_of

_FRACTIONS = (1.0, 0.0, 0.5, 0.75, 0.25)  # of the range
_FOR_EVER = 1e12  # the steps of a run that has come to rest grow tenfold in a few
_STEPS = 2000
_REPEATS = 20  # of one event, after which a run is taken to keep triggering it
_MOST_RESETS = 3  # that serve as further starts


def flow_between_events(
    model: Model, start: Mapping[str, float] | None, ranges: Ranges, options: Options
) -> tuple[Model, list[str]]:
    """An autonomous model without events, and notes on what it leaves out."""
    if not (model.depends_on_time or model.events):
        return model, []
    if start and model.events:
        model = model.with_state({name: value for name, value in start.items() if value != model.state.get(name)})
    time = options.freeze_time
    frozen = frozen_in_regime(model, ranges) if time is None else frozen_at(model, time, ranges)
    flow = frozen.model.with_events(())
    notes: list[str] = [Remark(frozen.note + f"; {frozen.kicks}" * bool(frozen.kicked))] if frozen.note else []
    if frozen.kicked and not _has_the_totals(model, frozen, flow, ranges):
        notes.append("in a run, the events leave other conserved totals than those of this diagram")
    if frozen.model.events:
        names = listed(list(dict.fromkeys(event.name for event in frozen.model.events)))
        notes.append(Remark(f"this is the flow between events, without their jumps ({names})"))
        notes += _lasting_effect(frozen.model, ranges, options)
    return flow, notes


def _start(model: Model) -> Array:
    return np.array([model.state.get(state, 0.0) for state in model.states])


def _has_the_totals(model: Model, frozen: Frozen, flow: Model, ranges: Ranges) -> bool:
    """An event that sets a state, rather than adding to it, changes a total by an amount that only a run can tell."""
    start = _start(flow)
    field = Field(flow, ranges, start)
    if not field.dependent or not field.conserved[:, list(map(flow.states.index, frozen.kicked))].any():
        return True
    run = integrate_switched(model, _start(model), frozen.time or 1e-300, 1e-8, box(model, None), 10 * _STEPS)
    reached = np.array([run.final[state] for state in flow.states])
    sizes = abs(field.conserved) @ (abs(start) + abs(reached))
    return run.complete and bool((abs(field.conserved @ (reached - start)) <= 1e-6 * sizes).all())


def _lasting_effect(model: Model, ranges: Ranges, options: Options) -> list[str]:
    """A note on the first run that keeps triggering events, or in which they change the equations for good."""
    settings = [{name: low + f * (high - low)} for name, (low, high) in ranges.items() for f in _FRACTIONS]
    timing = timing_of(model)
    in_rates = set().union(*(rate.free_symbols for rate in timing.rates)) - timing.moving
    constants = [place for place, symbol in enumerate(timing.symbols[:-1]) if symbol in in_rates]
    ran = False
    for setting in settings or [{}]:
        where = "".join(f" at {name} = {value:g}" for name, value in setting.items())
        here = model.with_parameters(setting)
        first = np.array([*_start(here), *here.parameters.values(), 0.0])
        for x in _starts(here, first):
            if options.halted():
                return ["it was not checked whether runs keep triggering the events"]
            try:
                run = integrate_switched(here, x, _FOR_EVER, 1e-6, box(here, None), _STEPS, _repeats)
            except InputError:  # the rates are undefined there
                continue
            ran = True
            if names := _recurring(run):
                return [
                    f"runs keep triggering {listed(names)}{where}; that motion is not shown, but simulate follows it"
                ]
            last = run.last_point()
            if changed := [timing.names[place] for place in constants if last[place] != first[place]]:
                return [f"in a run{where}, events change {listed(changed)} for good; the flow after that is not shown"]
    return [] if ran else ["no run could start, to check whether runs keep triggering the events"]


def _starts(model: Model, z: Array) -> Iterator[Array]:
    """The model's own, and where events would put it: spiking may sustain itself beside a stable rest."""
    timing, n = timing_of(model), len(model.states)
    yield z[:n]
    resets = [
        index for index, event in enumerate(model.events) if set(event.targets) & set(model.states) - timing.resting
    ]
    for index in resets[:_MOST_RESETS]:
        values = dict(zip(model.events[index].targets, timing.effect(index)(z)[1:], strict=True))
        yield np.array([x if s in timing.resting else values.get(s, x) for s, x in zip(model.states, z, strict=False)])


def _repeats(past: Sequence[Occurrence]) -> bool:
    return max(Counter(each.event for each in past).values(), default=0) >= _REPEATS


def _recurring(run: SwitchedTrajectory) -> list[str]:
    """The events that were still happening when the run was given up."""
    if run.reason not in (Ending.STEP_LIMIT, Ending.CHATTER):
        return []
    counts = Counter(name for _, name in run.events)
    since = run.duration / 3 if run.reason == Ending.STEP_LIMIT else 0.0
    return list(dict.fromkeys(name for time, name in run.events if time >= since and counts[name] > 1))
