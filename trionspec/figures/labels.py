"""Names written into a panel, which keep clear of each other whatever size the figure is given."""

from itertools import product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

_STEPS = 12  # at most, of a name's own height, by which it moves up or down
_SIDEWAYS = 0, 0.6, -0.6, 1.1, -1.1  # of its own width


class Name(Annotation):
    """An annotation that steps aside from the panel's earlier names each time that it is drawn."""

    wanted: tuple[float, float]  # its offset in points, if nothing is in the way
    box: Bbox | None = None  # in pixels, where it was drawn last

    def draw(self, renderer: Any) -> None:
        self.xyann, self.box = self.wanted, None
        if not (self.axes and self.get_visible() and self._check_xy(renderer)):  # type: ignore[attr-defined]
            return
        earlier = self.axes.texts[: list(self.axes.texts).index(self)]
        taken = [other.box for other in earlier if isinstance(other, Name) and other.box]
        own, frame, point = self.get_window_extent(renderer), self.axes.bbox, renderer.points_to_pixels(1)
        own = own.padded(0.7 * point)
        moves = [(x * own.width, y * own.height) for x, y in product(_SIDEWAYS, range(-_STEPS, _STEPS + 1))]

        def cost(move: tuple[float, float]) -> tuple[bool, bool, float]:
            box = own.translated(*move)
            is_inside = frame.padded(2 * point).count_contains(box.corners()) == 4
            return bool(box.count_overlaps(taken)), not is_inside, abs(move[0]) + max(move[1], -2.5 * move[1])

        x, y = min(moves, key=cost) if any(cost((0, 0))[:2]) else (0, 0)
        self.xyann, self.box = (self.wanted[0] + x / point, self.wanted[1] + y / point), own.translated(x, y)
        super().draw(renderer)


def add_name(panel: Axes, text: str, at: tuple[float, float], offset: tuple[float, float], **look: Any) -> None:
    """Writes a name some points away from a position, or as near as other names and the panel's frame allow.

    `look` is as for `Axes.annotate`.
    """
    name = Name(text, at, offset, textcoords="offset points", **look)
    name.wanted = offset
    name.set(clip_on=False, in_layout=False)
    panel.add_artist(name)
