"""The outlines that tell sources, sinks and other nodes apart. Importing this loads Matplotlib."""

from typing import NamedTuple

import numpy as np
from matplotlib.path import Path

from ipmflow._arrays import Floats

_PAD, _POINT = 0.4, 0.9  # In font sizes.


class Shape(NamedTuple):
    """A box whose left and right sides may come to a point. Matplotlib calls it as a box style."""

    name: str
    colour: str
    left: float
    right: float

    def __call__(self, x: float, y: float, width: float, height: float, font_size: float) -> Path:
        centre, half = np.array([x + width / 2, y + height / 2]), np.array([width, height]) / 2
        return self.outline(centre, half, font_size)

    def outline(self, centre: Floats, half: Floats, font_size: float) -> Path:
        """Round a text that reaches `half` from its centre."""
        (x, y), point = half + _PAD * font_size, _POINT * font_size
        right, left = [(x, -y), (x + self.right * point, 0), (x, y)], [(-x, y), (-x - self.left * point, 0), (-x, -y)]
        return Path(centre + np.array([*right, *left, right[0]]), closed=True)

    def marker(self) -> Path:
        return self.outline(np.zeros(2), np.array([0.5, 0.4]), 1)


# By the sign of a node's role.
SHAPES = {1: Shape("source", "#b5e2b8", 0, 1), -1: Shape("sink", "#d9c8f0", 1, 1), 0: Shape("", "#f4f4f2", 0, 0)}
