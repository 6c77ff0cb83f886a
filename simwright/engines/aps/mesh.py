"""The partitions of Adaptive Partitioning Search: simplices that tile the unit cube, each on one list."""

import itertools
import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from simwright.stats.intervals import Floats

Codes = NDArray[np.intp]
Corners = tuple[int, ...]
ON_FACE = 1e-7  # a barycentric weight below this counts as zero
FLAT = 1e-13  # of the volume that the same edges would span at right angles
TABOO_ANGLES = (30.0, 90.0)
TABOO_SIDE = 2  # resolutions
SAME = 1e-9
MAX_HOLDERS, NUDGE = 6, 0.01
MAX_FLIPS = 30  # tries after one split
NONE = -1


class State(IntEnum):
    GONE = 0
    AVAILABLE = 1
    BLOCKED = 2
    TABOO = 3


class Mesh:
    """Starts with the cube's corners and centre. A partition's code is its row in `parts`, never reused."""

    def __init__(self, width: int, resolution: float, block_angle: float, flip_angle: float) -> None:
        self.width, self.block_angle = width, block_angle
        self.flip_angle = flip_angle if width == 2 else block_angle
        self.taboo_volume = (TABOO_SIDE * resolution) ** width / math.factorial(width)
        self.points = np.array([*itertools.product((0.0, 1.0), repeat=width), (0.5,) * width])
        self.sites = self.points.copy()
        """The points as corners: the same, but for a few that `insert` has nudged."""
        self.count = 0
        each = (width + 1,)
        layout = [
            ("state", np.int8),
            ("volume", float),
            ("widest", float),  # angle
            ("corners", np.intp, each),
            ("neighbours", np.intp, each),  # the partition across from each corner
            ("across", np.intp, each),  # which corner of that neighbour is not shared
            ("opening", float, each),  # at each corner: 1 for right angles, 0 for a sliver
            ("barycentric", float, each * 2),  # takes (point, 1) to the corners' weights
        ]
        self.parts = np.zeros(256, dtype=np.dtype(layout, align=True))
        self._open_sides: dict[Corners, tuple[int, int]] = {}
        self._replace([], _pyramids(width))

    def listed(self, state: State) -> Codes:
        return np.flatnonzero(self.parts["state"][: self.count] == state)

    def vertices(self, codes: Codes | int) -> Floats:
        """Shape (..., width + 1, width)."""
        return np.asarray(self.sites[self.parts["corners"][codes]])

    def distances(self, point: Floats) -> Floats:
        return np.asarray(np.sqrt(np.square(self.points - point).sum(axis=1)))

    def taboo(self, code: int) -> None:
        self.parts["state"][code] = State.TABOO

    def insert(self, point: Floats, hint: int = NONE) -> int:
        """Split what holds the point, and return its index: an old one where it is a corner already."""
        distances = self.distances(point)
        if distances.min() < SAME:
            return int(distances.argmin())
        code, weights = self._locate(point, hint)
        index, site, face = len(self.points), point, self.parts["corners"][code][weights > ON_FACE].tolist()
        holders = self._around(code, face)
        if len(face) == 1 or len(holders) > MAX_HOLDERS:  # in six dimensions hundreds can share an edge
            site = point + NUDGE * (self.vertices(code).mean(axis=0) - point)
            holders, face = [code], list(self._corners(code))
        self.points, self.sites = np.vstack([self.points, point]), np.vstack([self.sites, site])
        pieces = [_swapped(self._corners(holder), corner, index) for holder in holders for corner in face]
        self._repartition(self._replace(holders, pieces))
        return index

    def _corners(self, code: int) -> Corners:
        return tuple(self.parts["corners"][code].tolist())

    def _weights(self, code: int, point: Floats) -> Floats:
        return np.asarray(self.parts["barycentric"][code] @ np.append(point, 1.0))

    def _locate(self, point: Floats, hint: int) -> tuple[int, Floats]:
        if hint == NONE or not self.parts["state"][hint] or self._weights(hint, point).min() < -ON_FACE:
            parts = self.parts[: self.count]
            least = (parts["barycentric"] @ np.append(point, 1.0)).T.copy().min(axis=0)
            hint = int(np.where((parts["state"] > 0) & (parts["volume"] > 0), least, -np.inf).argmax())
        return hint, self._weights(hint, point)

    def _around(self, code: int, face: Sequence[int]) -> list[int]:
        """Every partition that has all the corners of `face`, which `code` has; it stops past MAX_HOLDERS."""
        found, seen = [code], {code, NONE}
        for holder in itertools.islice(found, MAX_HOLDERS + 1):
            for corner, other in zip(
                self._corners(holder), self.parts["neighbours"][holder].tolist(), strict=True
            ):
                if corner not in face and other not in seen:
                    seen.add(other)
                    found.append(other)
        return found

    def _repartition(self, new: Codes) -> None:
        """Merge flat partitions with a neighbour, and cut each pair the other way."""
        waiting = np.setdiff1d(np.union1d(new, self.parts["neighbours"][new]), NONE)[::-1].tolist()
        for _ in range(MAX_FLIPS):
            while waiting and not self._wants_flip(waiting[-1]):
                waiting.pop()
            if not waiting:
                return
            waiting += self._flip(waiting.pop())

    def _wants_flip(self, code: int) -> bool:
        state = self.parts["state"][code]
        return bool(state == State.BLOCKED or (state and self.parts["widest"][code] > self.flip_angle))

    def _flip(self, code: int) -> list[int]:
        """The two make one piece for each shared corner, if they are convex and the pieces less flat."""
        part, corners = self.parts[code], self._corners(code)
        others = part["neighbours"]
        apexes = self.parts["corners"][others, part["across"]]
        weights = self.sites[apexes] @ part["barycentric"][:, :-1].T + part["barycentric"][:, -1]
        convex = (weights > ON_FACE).sum(axis=1) == self.width
        for place in np.flatnonzero(convex & (others != NONE)).tolist():
            pieces = [_swapped(corners, c, int(apexes[place])) for c in corners if c != corners[place]]
            if _angles(self.sites[np.array(pieces)])[1].max() < part["widest"] - 1e-6:
                return list(self._replace([code, int(others[place])], pieces).tolist())
        return []

    def _replace(self, old: Sequence[int], pieces: Sequence[Corners]) -> Codes:
        for code in old:
            self._unlink(code)
        codes = np.arange(self.count, self.count + len(pieces))
        self.count += len(pieces)
        if self.count > len(self.parts):
            self.parts = np.concatenate([self.parts, np.zeros(self.count, dtype=self.parts.dtype)])
        self.parts["corners"][codes], self.parts["neighbours"][codes] = pieces, NONE
        self._measure(codes)
        for code, corners in zip(codes.tolist(), pieces, strict=True):
            self._link(code, corners)
        return codes

    def _unlink(self, code: int) -> None:
        neighbours, across, corners = self.parts["neighbours"], self.parts["across"], self._corners(code)
        self.parts["state"][code] = State.GONE
        for place, other in enumerate(neighbours[code].tolist()):
            side = corners[:place] + corners[place + 1 :]
            if other == NONE:
                self._open_sides.pop(side, None)
            else:
                neighbours[other, across[code, place]] = NONE
                self._open_sides[side] = (other, int(across[code, place]))

    def _link(self, code: int, corners: Corners) -> None:
        neighbours, across = self.parts["neighbours"], self.parts["across"]
        for place in range(len(corners)):
            side = corners[:place] + corners[place + 1 :]
            if (match := self._open_sides.pop(side, None)) is None:
                self._open_sides[side] = (code, place)
            else:
                neighbours[code, place], across[code, place] = match
                neighbours[match], across[match] = code, place

    def _measure(self, codes: Codes) -> None:
        vertices, identity = self.vertices(codes), np.eye(self.width + 1)
        lengths = np.linalg.norm(vertices[:, :, None] - vertices[:, None], axis=3) + identity
        span = np.abs(np.linalg.det(vertices[:, 1:] - vertices[:, :1]))
        sines = span[:, None] / np.maximum(lengths.prod(axis=2), 1e-300)
        flat = (sines.max(axis=1) < FLAT) | (span < FLAT * lengths[:, 0].prod(axis=1))
        matrices = np.concatenate([vertices, np.ones((*vertices.shape[:2], 1))], axis=2).transpose(0, 2, 1)
        matrices[flat] = identity
        flat |= (singular := np.linalg.det(matrices) == 0)
        matrices[singular] = identity
        volume = np.where(flat, 0.0, span / math.factorial(self.width))
        narrowest, widest = _angles(vertices)
        even = (narrowest >= TABOO_ANGLES[0]) & (widest <= TABOO_ANGLES[1])
        state = np.where(even & (volume < self.taboo_volume), State.TABOO, State.AVAILABLE)
        self.parts["state"][codes] = np.where(flat | (widest > self.block_angle), State.BLOCKED, state)
        self.parts["volume"][codes], self.parts["widest"][codes] = volume, widest
        self.parts["opening"][codes] = sines ** (1 / max(self.width - 1, 1))
        self.parts["barycentric"][codes] = np.linalg.inv(matrices) * ~flat[:, None, None]


def _swapped(corners: Corners, old: int, new: int) -> Corners:
    return tuple(sorted(new if corner == old else corner for corner in corners))


def _pyramids(width: int) -> list[Corners]:
    """Kuhn's triangulation of each face of the cube, joined to the centre. A corner's bits are its place."""
    bits = [1 << axis for axis in range(width)]
    return [
        (*itertools.accumulate(order, initial=side), 1 << width)
        for fixed in bits
        for side in (0, fixed)
        for order in itertools.permutations([bit for bit in bits if bit != fixed])
    ]


def _angles(vertices: Floats) -> tuple[Floats, Floats]:
    """For each simplex, the narrowest and the widest angle between two of its edges, in degrees."""
    size = vertices.shape[1]
    if size == 2:
        return np.full(len(vertices), 60.0), np.full(len(vertices), 60.0)
    edges = vertices[:, None] - vertices[:, :, None]
    edges /= np.maximum(np.linalg.norm(edges, axis=3, keepdims=True), 1e-300)
    at, one, other = np.indices((size, size, size))
    cosines = (edges @ edges.transpose(0, 1, 3, 2))[:, (at != one) & (at != other) & (one < other)].clip(
        -1, 1
    )
    return np.degrees(np.arccos(cosines.max(axis=1))), np.degrees(np.arccos(cosines.min(axis=1)))
