"""An index over segments: which are near a point, and where on them."""

import numpy as np

from siting.model.globe import lengths, point_along
from siting.model.values import Array

_FIRST_LOOK = 8  # marks; a point whose answer may lie beyond them looks at four times as many
_CHUNK = 500_000  # point-mark pairs handled at once


class SegmentIndex:
    """A k-d tree over marks, set along the segments so that every point of a segment is near one of its marks."""

    def __init__(self, segments: Array, geographic: bool, among: Array | None = None) -> None:
        from scipy.spatial import KDTree

        self.segments, self.geographic = segments, geographic
        among = np.arange(len(segments)) if among is None else among
        length = lengths(segments[among, 0], segments[among, 1], geographic)
        self.spacing = spacing = max(np.median(length), length.mean() / 8)
        marks = np.maximum(1, np.ceil(length / (spacing or 1.0))).astype(np.int64)
        self._segment = np.repeat(among, marks)
        along = (np.arange(marks.sum()) - np.repeat(np.cumsum(marks) - marks, marks) + 0.5) / np.repeat(marks, marks)
        self._tree = KDTree(point_along(segments[self._segment], along, geographic), balanced_tree=False)
        self._slack = spacing * (1.0 if geographic else 0.5)  # on an arc the marks are not quite evenly spaced

    def project(self, points: Array, segment: Array) -> tuple[Array, Array]:
        """Where along its segment each point comes nearest, and how near."""
        ends = self.segments[segment]
        start, way = ends[..., 0, :], ends[..., 1, :] - ends[..., 0, :]
        offset, square = points - start, np.sum(way * way, axis=-1)
        ahead = np.sum(offset * way, axis=-1)
        if self.geographic:  # scale the point along its ray until it is level with the chord
            middle = start + way / 2
            height = np.maximum(np.sum(points * middle, axis=-1), 1e-9)
            ahead = (ahead - square / 2) * np.sum(middle * middle, axis=-1) / height + square / 2
        along = np.clip(ahead / np.where(square > 0, square, 1.0), 0.0, 1.0)
        return along, lengths(points, point_along(ends, along, self.geographic), self.geographic)

    def nearest(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point the nearest segment (of equals, the first), where along it, and how far away."""
        segment, open_rows, look = np.zeros(len(points), dtype=np.int64), np.arange(len(points)), _FIRST_LOOK
        while len(open_rows):
            look, unsure = min(look, self._tree.n), []
            for rows in np.array_split(open_rows, min(len(open_rows), 1 + len(open_rows) * look // _CHUNK)):
                reach, mark = (part.reshape(len(rows), look) for part in self._tree.query(points[rows], look))
                seen = np.sort(self._segment[mark], axis=1)
                distance = self.project(points[rows, None], seen)[1]
                segment[rows] = seen[np.arange(len(rows)), distance.argmin(axis=1)]
                unsure.append(rows[(distance.min(axis=1) >= reach[:, -1] - self._slack) & (look < self._tree.n)])
            open_rows, look = np.concatenate(unsure), 4 * look
        return segment, *self.project(points, segment)

    def around(self, points: Array, count: int) -> Array:
        """For each point, the segments of its `count` nearest marks, with repeats."""
        count = min(count, self._tree.n)
        return self._segment[self._tree.query(points, count)[1].reshape(len(points), count)]

    def count_within(self, points: Array, radius: float) -> int:
        """At least as many as `within` would list."""
        from scipy.spatial import KDTree

        return int(KDTree(points).count_neighbors(self._tree, radius + self._slack * 1.001))

    def near(self, points: Array, radius: float) -> tuple[Array, Array]:
        """Pairs of a point and a segment, among which are all that are at most `radius` apart."""
        from scipy.spatial import KDTree

        tree, found = KDTree(points, balanced_tree=False), radius + self._slack * 1.001
        near = tree.sparse_distance_matrix(self._tree, found, output_type="ndarray")
        pairs = np.sort(near["i"] * len(self.segments) + self._segment[near["j"]])
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(self.segments))

    def within(self, points: Array, radius: float) -> tuple[Array, Array, Array]:
        """Each point and segment that are at most `radius` apart, and where along the segment."""
        point, segment = self.near(points, radius)
        along, distance = self.project(points[point], segment)
        return point[distance <= radius], segment[distance <= radius], along[distance <= radius]
