"""The search for the cheapest constants at which AUTO gets every reference point of a job.

A random walk changes a few constants, and keeps the change if AUTO is still right and no slower. It knows the answers,
so it ends at settings that no user would dare: false points are forgiven, and a lucky step counts. One set of constants
serves a whole job. The walk finds a local optimum; to try another, change or delete the job's stored line.
"""

import json
import os
import random
import statistics
import subprocess
from pathlib import Path

from benchmarks.speed.auto import Auto, Settings
from benchmarks.speed.jobs import TOLERANCE, Job

STORE = Path(__file__).with_name("auto_settings.json")
LONGEST_STEP = 1e3  # a limit that is never met would otherwise drift upwards for ever
_WHOLE = {"NTST": (3, 400), "NCOL": (2, 7), "IAD": (1, 12), "ITNW": (3, 14), "NWTN": (1, 8), "ITMX": (3, 20)}
_TOLERANCES = ("EPSL", "EPSU", "EPSS")


def stored_settings() -> dict[str, Settings]:
    return json.loads(STORE.read_text()) if STORE.exists() else {}


def tune(auto: Auto, seconds: float) -> None:
    """Search for so many CPU seconds, going on from the stored constants, and store the cheapest."""
    job, chance, deadline = auto.job, random.Random(), _cpu_clock() + seconds
    candidate = first = stored_settings().get(job.name) or _cautious(job)
    best, timeout = None, 30.0
    while _cpu_clock() < deadline:
        right = _if_right(auto, candidate, timeout)
        if right and (best is None or _cheaper(auto, right, best)):
            best, timeout = right, 0.2 + 10 * auto.seconds(right)
        candidate = _varied(best or first, chance)
    if best is None:
        raise SystemExit(f"no constants were found at which AUTO gets {job.name} right; search for longer")
    stored = stored_settings() | {job.name: best}
    STORE.write_text("{\n" + ",\n".join(f'  "{name}": {json.dumps(s)}' for name, s in sorted(stored.items())) + "\n}\n")


def _cpu_clock() -> float:
    return sum(os.times()[:4])


def _cautious(job: Job) -> Settings:
    low, high = job.ranges[job.free]
    step = float(f"{max(high - low, 2) / 100:.2g}")
    settings = {"DS": step / 4, "DSMAX": step, "THL1": 1.0, "EPSL": 1e-7, "EPSU": 1e-7, "EPSS": 1e-6}
    settings |= {"ITNW": 7, "NWTN": 3, "ITMX": 10, "NMX": 2000}
    return settings | ({"NTST": 40, "NCOL": 5, "IAD": 3, "THL11": 1e-3} if job.task == "cycles" else {})


def _varied(settings: Settings, chance: random.Random) -> Settings:
    varied = dict(settings)
    names = [name for name in settings if name != "NMX"] + ["DSMAX"] + ["NTST"] * ("NTST" in settings)
    for name in chance.sample(names, chance.randint(1, 4)):
        value = settings[name]
        if name in _WHOLE:
            low, high = _WHOLE[name]
            varied[name] = min(high, max(low, value + chance.choice((-1, 1)) * chance.randint(1, max(1, value // 3))))
        else:
            spread = 2 if name in _TOLERANCES or name.startswith("THL") else chance.choice((0.2, 0.7))
            value *= chance.lognormvariate(0, spread)
            varied[name] = float(f"{min(value, 1e-2) if name in _TOLERANCES else value:.2g}")
    if chance.random() < 0.4:  # most of the cost is in the number of steps
        stretch = chance.uniform(1, 2)
        varied |= {name: float(f"{stretch * varied[name]:.2g}") for name in ("DS", "DSMAX")}
    if "NCOL" in varied and varied["NCOL"] != settings["NCOL"]:  # a higher degree pays only on fewer intervals
        varied["NTST"] = max(_WHOLE["NTST"][0], round(varied["NTST"] * (settings["NCOL"] / varied["NCOL"]) ** 1.5))
    varied["DSMAX"] = min(varied["DSMAX"], LONGEST_STEP)
    varied["DS"] = min(varied["DS"], varied["DSMAX"])
    return varied


def _if_right(auto: Auto, settings: Settings, timeout: float) -> Settings | None:
    """The constants if AUTO is right with them; where it cannot see the end, with NMX set to stop it there."""
    job = auto.job
    try:
        if job.task == "cycles" and job.ends[0].kind != "bound":
            steps = auto.steps_to_end(settings | {"NMX": round(1.3 * settings["NMX"]) + 8}, timeout=timeout)
            if steps is None:
                return None
            settings = settings | {"NMX": steps}
        return settings if job.error(auto.answer(settings, timeout=timeout)) <= TOLERANCE else None
    except (subprocess.SubprocessError, ValueError):  # too slow, crashed, or wrote an overflowed number
        return None


def _cheaper(auto: Auto, new: Settings, old: Settings) -> bool:
    """By the median ratio of runs in pairs, since the machine's speed drifts; a plain case is decided early."""
    ratios = []
    for margin in (0.3, 0.15, 0.08, 0.04, 0):
        ratios.append(auto.own_clock(new) / auto.own_clock(old))
        if abs(statistics.median(ratios) - 1) > margin:
            break
    return statistics.median(ratios) <= 1
