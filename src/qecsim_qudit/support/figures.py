"""A Matplotlib figure that shows itself in a notebook, whether or not pyplot has been imported."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    def png(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()
