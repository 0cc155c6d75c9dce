"""The permutations and sign changes g of the states with f(g x, p) = g f(x, p), found from values of f and f_x.

They are sought as the automorphisms of a graph are. All states start at one value, which every g leaves alone. Then one
state after another gets a value of its own, and its image the same: the rates show which images are left for the rest.
Only generators are kept, so the size of the group does not matter.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.model.field import Field

LARGEST = 100  # states
ROUNDING = 1e-12  # of a rate, relative to its terms
ALIKE = 1e-7  # relative difference below which two states of a solution have the same value
DECADES = np.array([0, 0, 0, -0.5, 0.5, -1, 1, -2, 2, 3])  # around the states' sizes, at which a symmetry is tested
SIGNS = np.array([1, -1])[:, None, None]


class Element(NamedTuple):
    """(g x)[i] = signs[i] x[sources[i]], for all of the user's states."""

    sources: Array
    signs: Array

    def __call__(self, x: Array) -> Array:
        return x[..., self.sources] * self.signs + 0  # which turns -0.0 into 0.0

    def after(self, other: "Element") -> "Element":
        return Element(other.sources[self.sources], self(other.signs))


class Look(NamedTuple):
    """What tells the states apart at one point."""

    odd: Array  # (n,) f, which changes sign with its state
    even: Array  # (n,) the diagonal of f_x
    noise: Array  # (2, n) of those two
    events: Array


class Symmetry:
    """Keeps the states' walls (2, n), the conserved totals, and the values of the events' expressions too."""

    def __init__(
        self, field: Field, sizes: Array, walls: Array, events: Iterable[str] = (), *, sought: bool = True
    ) -> None:
        """`sizes` are those of the independent states."""
        self.field, self.n, self._events = field, len(field.anchor), list(events)
        self.generators: list[Element] = []
        self._searches: list[_Search] = []
        if not sought or self.n > LARGEST or not field.is_compiled:
            return
        self.sizes = all_sizes(field, sizes)
        self._walls, self._parameters = walls, np.array(list(field.parameters.values()))
        self._value = field.lower.item(0) + 0.3819 * (field.upper.item(0) - field.lower.item(0))
        self._is_signed = walls[0] == -walls[1]
        typical = 0.7391 * sorted(self.sizes.tolist())[self.n // 2]
        with np.errstate(all="ignore"):
            # Only zero is left alone by a change of sign, but many terms vanish there; so permutations go first.
            for signed in (False, True) if self._is_signed.any() else (False,):
                search = _Search(self, typical, self._is_signed & signed)
                if found := search.generators():
                    self._searches.append(search)
                    self.generators += found

    def __bool__(self) -> bool:
        return bool(self.generators)

    def orbit(self, x: Array, most: int) -> list[Element] | None:
        """One element for each image of x, the identity first; None if there are more than `most`."""
        elements = _closure(self.generators, self.labels(x), most + 1)
        return elements if len(elements) <= most else None

    def fixing(self, x: Array, most: int) -> list[Element]:
        """The elements that leave x alone, up to `most` of them."""
        with np.errstate(all="ignore"):
            generators = [g for search in self._searches for g in search.generators(self.labels(x))]
        return _closure(generators, np.arange(1, self.n + 1), most)

    def carrying(self, x: Array, y: Array) -> Element | None:
        """An element that takes x to y."""
        before, after = self.labels(np.array([x, y]))
        if sorted(abs(before)) != sorted(abs(after)):
            return None
        # Among identical cells that are all coupled alike, it is enough to pair the states by their values.
        sources = abs(before).argsort(kind="stable")[abs(after).argsort(kind="stable").argsort()]
        paired = Element(sources, np.where(before[sources] == after, 1, -1))
        allowed = self.interchangeable[(paired.signs < 0).astype(int), sources, np.arange(self.n)]
        if allowed.all() and self.is_symmetry(paired):
            return paired
        with np.errstate(all="ignore"):
            return next(filter(None, (search.carrying(before, after) for search in self._searches)), None)

    def labels(self, x: Array) -> Array:
        """Whole numbers that are equal, opposite or zero where the states are."""
        values, sizes = abs(x).ravel(), np.broadcast_to(self.sizes, x.shape).ravel()
        order, ranks = values.argsort(), np.empty(x.size, int)
        slack = ALIKE * values[order] + 1e-4 * ALIKE * sizes[order]
        ranks[order] = np.cumsum(np.diff(values[order], prepend=0) > slack)
        return ranks.reshape(x.shape) * np.where(x < 0, -1, 1)

    def holds(self, elements: Iterable[Element], x: Array, values: Array, *, slopes: bool = False) -> bool:
        """Whether f, or f_x too, is symmetric at these states (rows, n) and values of the free parameter (rows,)."""
        with np.errstate(all="ignore"):
            rates, jacobians = self._jet(x, values)
            reach = abs(x) + 1e-2 * self.sizes
            terms = abs(rates) + (abs(jacobians) @ reach[..., None])[..., 0]
            events, defined = self._event_values(x, values), np.isfinite(terms).all(axis=1)
            if slopes and defined.any():  # along a branch, all of an equation's slopes may pass through zero
                terms += np.median(terms[defined], axis=0)
            for g in elements:
                there, turned = self._jet(g(x), values)
                gaps = abs(there - g(rates))
                if slopes:
                    expected = g(jacobians[:, g.sources] * g.signs[:, None])
                    gaps += 1e-3 * (abs(turned - expected) @ abs(g(reach))[..., None])[..., 0]
                if not (gaps <= ROUNDING * abs(g(terms)))[defined].all():
                    return False
                if not _same_events(self._event_values(g(x), values), events):
                    return False
        return bool(defined.any())

    def _jet(self, x: Array, values: Array | float) -> tuple[Array, Array]:
        field, n = self.field, self.n
        inputs = np.empty((*x.shape[:-1], n + len(self._parameters)))
        inputs[..., :n], inputs[..., n:] = x, self._parameters
        inputs[..., n + field.free[0]] = values
        out = field.model.equations.jet(field.free)(inputs)
        return out[..., :n], out[..., n:].reshape(*x.shape, n + 1)[..., :n]

    def _event_values(self, x: Array, values: Array | float) -> Array:
        if not self._events:
            return np.empty(0)
        model = self.field.model
        named = dict(zip(model.states, x.T, strict=True)) | dict.fromkeys(self.field.ranges, values)
        return np.array([model.evaluate(expression, named) for expression in self._events])

    def look(self, x: Array) -> Look:
        rates, jacobian = self._jet(x, self._value)
        slopes = abs(jacobian)
        noise = 10 * ROUNDING * np.array([abs(rates) + slopes @ (abs(x) + 1e-2 * self.sizes), slopes.sum(axis=1)])
        return Look(rates, jacobian.diagonal(), noise, self._event_values(x, self._value))

    def is_symmetry(self, g: Element) -> bool:
        return self.holds([g], *self._samples)

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        random = np.random.default_rng(0)
        shape, field = (len(DECADES), self.n), self.field
        x = self.sizes * 10.0 ** DECADES[:, None] * random.uniform(0.2, 1.3, shape)
        x[1::2] *= np.where(self._walls[0] < 0, random.choice([-1, 1], shape), 1)[1::2]
        return x, random.uniform(field.lower[0], field.upper[0], len(x))

    @cached_property
    def interchangeable(self) -> Array:
        """(2, n, n): whether the walls, the angles and the totals let state i go to state j, or to its negative."""
        field = self.field
        kinds = np.vstack([self._walls, [name in field.model.angles for name in field.model.states]])
        allowed = np.array([(kinds[:, :, None] == kinds[:, None]).all(axis=0)] * 2)
        allowed[1] &= self._is_signed
        if field.dependent:  # the totals are kept if and only if the least state that has them is
            laws = np.column_stack([field.laws, np.eye(len(field.totals))])[:, field.places.argsort()]
            least = np.linalg.lstsq(laws, field.totals, rcond=None)[0]
            allowed &= abs(least[:, None] - SIGNS * least) <= ROUNDING * abs(least).max()
        return allowed


def all_sizes(field: Field, sizes: Array) -> Array:
    """Of all the user's states (..., all), from those of the independent ones (..., n)."""
    if not field.dependent:
        return sizes
    dependent = np.maximum(sizes @ abs(field.laws).T, 1e-3 * abs(field.totals))
    return np.concatenate([sizes, np.where(dependent > 0, dependent, 1.0)], axis=-1)[..., field.places.argsort()]


def _same_events(a: Array, b: Array) -> bool:
    return not a.size or np.allclose(a, b, rtol=1e-10, atol=0, equal_nan=True)


def _closure(generators: Sequence[Element], labels: Array, most: int) -> list[Element]:
    """Products of the generators, shortest first, that give different images of the labels."""
    elements, seen = [Element(np.arange(len(labels)), np.ones(len(labels), int))], {labels.tobytes()}
    sources, signs = np.array([elements[0], *generators]).transpose(1, 0, 2)
    for known in elements:
        for g, image in zip(generators, (known(labels)[sources] * signs)[1:], strict=True):
            if (key := image.tobytes()) not in seen and len(elements) < most:
                seen.add(key)
                elements.append(g.after(known))
        if len(elements) == most:
            break
    return elements


def _matches(here: Look, there: Look) -> Array:
    """(2, n, n): whether state i here looks like state j there, or like its negative."""
    noise = here.noise[:, :, None] + there.noise[:, None]
    differs = abs(here.even[:, None] - there.even) > noise[1]
    return ~(differs | (abs(here.odd[:, None] - SIGNS * there.odd) > noise[0]))


class Level(NamedTuple):
    look: Look  # while the states of earlier levels have values of their own
    states: Array  # one with a choice of images, or all that have none


class _Search:
    """A partial map is an array of signed images counted from 1, with 0 for the states that have none yet."""

    def __init__(self, symmetry: Symmetry, typical: float, signed: Array) -> None:
        self.symmetry, self.n, self._signed = symmetry, symmetry.n, signed
        self._base = np.where(signed, 0.0, typical)
        self._values = typical * (0.35 + (0.6180339887 * np.arange(1, self.n + 1)) % 1)
        self._looks_left = 0

    def generators(self, labels: Array | None = None) -> list[Element]:
        """Of the group, or of its part that keeps the labels. One that is too hard to search yields a subgroup."""
        first = self.symmetry.look(self._base)
        alike = _matches(first, first)
        alike[1] &= self._signed
        if alike.sum() == self.n or not np.isfinite(first.noise).all() or (self._signed.any() and not alike[1].any()):
            return []
        allowed = self._allowed(labels, labels)
        levels = self._levels(allowed)
        found: list[Element] = []
        fixed = np.arange(1, self.n + 1)
        for depth in reversed(range(len(levels))):  # the elements that fix the states of all earlier levels
            look, states = levels[depth]
            fixed[states] = 0
            reached = _reached(states[0], found)
            for images in _choices(_matches(look, look) & allowed, fixed, states) if len(states) == 1 else ():
                if images[states[0]] not in reached and (g := self._completed(levels[depth + 1 :], allowed, images)):
                    found.append(g)
                    reached = _reached(states[0], found)
        return found

    def carrying(self, before: Array, after: Array) -> Element | None:
        levels = self._levels(self._allowed(before, before))
        return self._completed(levels, self._allowed(before, after), np.zeros(self.n, int))

    def _allowed(self, before: Array | None, after: Array | None) -> Array:
        allowed = self.symmetry.interchangeable.copy()
        allowed[1] &= self._signed
        return allowed if before is None else allowed & (before[:, None] == SIGNS * after)

    def _levels(self, allowed: Array) -> list[Level]:
        levels, x, free = [], self._base.copy(), np.ones(self.n, bool)
        while free.any():
            look = self.symmetry.look(x)
            choices = np.where(free, (_matches(look, look) & allowed & free).sum(axis=(0, 2)), 2 * self.n + 1)
            states = np.flatnonzero(choices == 1) if choices.min() == 1 else np.array([choices.argmin()])
            levels.append(Level(look, states))
            x[states], free[states] = self._values[states], False
        self._looks_left = 50 + 3 * self.n**2
        return levels

    def _completed(self, levels: Sequence[Level], allowed: Array, images: Array) -> Element | None:
        self._looks_left -= 1
        if self._looks_left < 0:
            return None
        mapped = np.flatnonzero(images)
        places, signs = abs(images[mapped]) - 1, np.sign(images[mapped])
        if not levels:
            sources = places.argsort()
            g = Element(sources, signs[sources])
            return g if self.symmetry.is_symmetry(g) else None
        x = self._base.copy()
        x[places] = signs * self._values[mapped]
        (here, states), there = levels[0], self.symmetry.look(x)
        matches = _matches(here, there) & allowed
        if not (matches[(signs < 0).astype(int), mapped, places].all() and _same_events(here.events, there.events)):
            return None
        completions = (self._completed(levels[1:], allowed, more) for more in _choices(matches, images, states))
        return next(filter(None, completions), None)


def _choices(matches: Array, images: Array, states: Array) -> Iterator[Array]:
    """The ways in which a partial map extends to these states."""
    unused = np.ones(len(images), bool)
    unused[abs(images[images != 0]) - 1] = False
    rows, negated, places = np.nonzero((matches[:, states] & unused).transpose(1, 0, 2))
    signed = (places + 1) * (1 - 2 * negated)
    if len(states) > 1 and (rows.tolist() != list(range(len(states))) or len(set(places.tolist())) < len(states)):
        return
    for choice in signed if len(states) == 1 else [signed]:
        extended = images.copy()
        extended[states] = choice
        yield extended


def _reached(state: int, generators: Sequence[Element]) -> set[int]:
    """The signed images of a state, counted from 1, under the products of these elements."""
    found = [int(state) + 1]
    for image in found:
        for g in generators:
            i = abs(image) - 1
            if (other := int((g.sources[i] + 1) * g.signs[i]) * (1 if image > 0 else -1)) not in found:
                found.append(other)
    return set(found)
