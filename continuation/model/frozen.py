"""The dictionaries that a model hands out."""

from typing import Any, NoReturn


class Frozen(dict[str, Any]):
    """Read-only like a mapping proxy, but it can be pickled, copied and written as JSON."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a model never changes: with_parameters(...) and with_state(...) return changed copies")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)
