"""Finding systems by name, through the entry-point group `hopfold.systems`."""

import warnings
from importlib.metadata import EntryPoint, entry_points

from continuation.errors import HopfoldWarning, InputError, ModelError, unknown_name
from systems.base import System

GROUP = "hopfold.systems"
REQUIRED = ("name", "title", "vary")


def available() -> dict[str, type[System]]:
    """Every installed system by name. One that cannot be loaded is left out, with a warning."""
    found = {}
    for name, entry in _entries().items():
        try:
            found[name] = _load(entry)
        except ModelError as error:
            warnings.warn(str(error), HopfoldWarning, stacklevel=2)
    return found


def get(name: str, preset: str | None = None) -> System:
    """The system of that name, with its defaults or with one of its presets."""
    entries = _entries()
    if name not in entries:
        raise InputError(unknown_name("system", name, entries))
    return _load(entries[name])(preset)


def _entries() -> dict[str, EntryPoint]:
    """hopfold's own systems come first, so that no other package replaces one."""
    entries: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: not entry.module.startswith("systems.")):
        first = entries.setdefault(entry.name, entry)
        if first.value != entry.value:
            message = f"two plugins are named {entry.name!r}: using {first.value}, not {entry.value}"
            warnings.warn(message, HopfoldWarning, stacklevel=3)
    return entries


def _load(entry: EntryPoint) -> type[System]:
    which = f"the plugin {entry.name!r} ({entry.value})"
    try:
        plugin = entry.load()
    except (Exception, SystemExit) as error:  # importing another package can fail in any way
        raise ModelError(f"{which} cannot be loaded: {type(error).__name__}: {error}") from error
    if not (isinstance(plugin, type) and issubclass(plugin, System)):
        raise ModelError(f"{which} is not a subclass of systems.System")
    if missing := [attribute for attribute in REQUIRED if not hasattr(plugin, attribute)]:
        raise ModelError(f"{which} does not set {', '.join(missing)}")
    if plugin.name != entry.name:
        raise ModelError(f"{which} calls itself {plugin.name!r}; give the entry point and the class the same name")
    return plugin
