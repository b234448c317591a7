"""What a source returns. All of it is raw, and only `view` may read it."""

from collections.abc import Mapping

from msgspec import Struct

# A mapping counts as raw unless it has the view's type, `wire.view.Labels`.
RawLabels = Mapping[str, str]


class RawEntry(Struct, frozen=True, gc=False):
    time: int
    line: str
    # Entries of one stream in one batch share one mapping, so a reader can work per stream by identity.
    labels: RawLabels
    metadata: RawLabels

    def __repr__(self) -> str:
        return f"<RawEntry at {self.time}>"


class RawSeries(Struct, frozen=True):
    labels: RawLabels
    points: list[tuple[int, float]]

    def __repr__(self) -> str:
        return f"<RawSeries of {len(self.points)} points>"
