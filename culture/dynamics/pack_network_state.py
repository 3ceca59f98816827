"""Checks a state, the media's traits and the ranges of drift, and packs them for `simulate`."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...numerics.bit_operations import WORD
from ...numerics.jit import Array
from ...numerics.simd_vectors import LANES, aligned
from ..distances.integer_distances import Units
from ..distances.memory_layouts import SHORT, Rows, Scales, ShortRows
from ..distances.packed_agents import Agents, group_features
from ..errors import InputError
from ..limits import MAX_NETWORK_RANGE, check_traits
from ..validate_states import check_scales


class PackedState:
    """The agents and, as a last row, the media, in the layout that suits them.

    Attributes:
        agents: What the kernel reads and changes.
        columns: Each feature's column in `agents.rows`.
        ranges: The number of traits that drift chooses from, for each feature; empty without drift.
    """

    def __init__(
        self, state: Array, units: Units, omega: float, media: Array | None, ranges: Array | None
    ) -> None:
        self.ranges = np.empty(0, np.int64) if ranges is None else ranges
        self._count, self._dtype = len(state), state.dtype
        self._codes: list[Array] = []
        if any(units.levels):
            check_scales(units.levels, state.min(axis=0).tolist(), state.max(axis=0).tolist())
        lowest, highest = int(state.min()), int(state.max())
        if media is not None:
            lowest, highest = min(lowest, int(media.min())), max(highest, int(media.max()))
        if ranges is not None:
            highest = max(highest, int(ranges.max()) - 1)
        if media is not None or ranges is not None:
            self._dtype = _type_for(state.dtype, lowest, highest)
        if lowest < 0 or highest >= MAX_NETWORK_RANGE:
            state, media = self._renumber(state, media, units)
            highest = max(map(len, self._codes)) - 1

        dtype = np.uint8 if highest < 256 else np.uint16
        self.agents, self.columns = _lay_out(self._count + 1, units, omega, dtype)
        # Select the columns with a slice where possible, since NumPy indexes several times faster
        # with a slice than with a list of columns.
        self._columns = self.columns if units.per_feature > 1 else slice(units.features)
        self.agents.rows[: self._count, self._columns] = state
        if media is not None:
            self.agents.rows[self._count, self._columns] = media

    def unpack(self) -> Array:
        """A copy of the agents as they now are, in the codes of the initial state."""
        traits = self.agents.rows[: self._count, self._columns]
        if self._codes:
            return np.stack([codes[x] for codes, x in zip(self._codes, traits.T, strict=True)], 1)
        return traits.astype(self._dtype, order="C")

    def _renumber(self, state: Array, media: Array | None, units: Units) -> tuple[Array, Array]:
        """Number each nominal feature's traits from 0, and keep their codes for `unpack`."""
        both = np.empty((len(state) + 1, state.shape[1]), self._dtype)
        both[:-1], both[-1] = state, state[0] if media is None else media
        traits = np.empty(both.shape, np.uint16)
        for feature, (column, q) in enumerate(zip(both.T, units.levels, strict=True)):
            codes = np.arange(q).astype(self._dtype) if q else np.unique(column)
            if len(codes) > MAX_NETWORK_RANGE:
                raise InputError(
                    f"Feature {feature} has {len(codes):,} different traits, and the limit is "
                    f"{MAX_NETWORK_RANGE:,}. Use fewer traits."
                )
            traits[:, feature] = np.searchsorted(codes, column)
            self._codes.append(codes)
        return traits[:-1], traits[-1]


def _lay_out(rows: int, units: Units, omega: float, dtype: type) -> tuple[Agents, Array]:
    bounds = units.total, _bound(units, float(omega))
    if units.per_feature > 1:
        columns, steps, weights = group_features(units)
        sizes = (0,) * (len(steps) // LANES), *bounds, units.features, units.per_feature
        room = aligned((rows, len(steps)), dtype)
        return Scales(room, *sizes, steps.astype(dtype), weights), columns
    layout, width = (ShortRows, SHORT) if units.features <= SHORT else (Rows, WORD)
    words = -(-units.features // width)
    room = aligned((rows, words * width), dtype)
    return layout(room, (0,) * words, *bounds), np.arange(units.features)


@lru_cache(maxsize=256)
def _bound(units: Units, omega: float) -> int:
    return min(max(units.bound(omega), 1), units.total)


def _type_for(dtype: np.dtype, lowest: int, highest: int) -> np.dtype:
    """The state's own type, unless the media or drift bring traits that do not fit it."""
    for each in dtype, np.dtype(np.int64):
        least, most = (0, 1) if each.kind == "b" else (np.iinfo(each).min, np.iinfo(each).max)
        if least <= lowest and highest <= most:
            return each
    raise InputError("The traits of the state and the media fit no one type. Use smaller codes.")


def media_vector(traits: Any, units: Units) -> Array:
    """The media's trait in each feature: 0, unless `traits` gives them."""
    if traits is None:
        return np.zeros(units.features, np.int64)
    vector = _for_each_feature("media_traits", traits, units.features)
    if any(units.levels):
        try:
            check_scales(units.levels, vector.tolist(), vector.tolist())
        except InputError as error:
            raise InputError(f"In media_traits: {error}") from None
    return vector


def drift_ranges(ranges: Any, state: Array, media: Array | None, units: Units) -> Array:
    """The number of traits that drift chooses from in each feature, checked against the state."""
    highest, levels = state.max(axis=0).tolist(), units.levels
    if ranges is None:
        sizes = [q or int(top) + 1 for q, top in zip(levels, highest, strict=True)]
    else:
        sizes = _for_each_feature("ranges", ranges, units.features).tolist()
    codes = [int(state.min()), *highest, *([] if media is None else media.tolist())]
    if min(codes) < 0 or max(codes) >= MAX_NETWORK_RANGE:
        raise InputError(
            f"With drift, traits must be numbered from 0 to at most {MAX_NETWORK_RANGE - 1:,}. "
            "Renumber those of the state and the media."
        )
    for feature, (size, top, q) in enumerate(zip(sizes, highest, levels, strict=True)):
        check_traits(size, f"The range of feature {feature}")
        if top >= size or (q and size != q):
            found = f"{q} levels" if q else f"the trait {top}"
            raise InputError(
                f"Feature {feature} has {found}, which does not go with a range of {size}: drift "
                f"would draw traits from 0 to {size - 1}. Correct `ranges`."
            )
    return np.array(sizes, np.int64)


def _for_each_feature(name: str, values: Any, features: int) -> Array:
    array = np.asarray(values, dtype=object)
    if array.shape in ((), (features,)):
        whole = np.array(array.tolist())
        if whole.dtype.kind in "iu" and whole.shape == array.shape:
            return np.broadcast_to(whole, features)
    raise InputError(
        f"{name} must be one whole number, or one for each of the {features:,} features, "
        f"not {values!r}."
    )
