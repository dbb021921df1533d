"""How the results of this package show themselves, as text and in a notebook."""

from typing import Any

from mse import later_stages


class Displayed:
    """The base of a class that has ``summary``, ``tidy`` and ``notes``."""

    def __str__(self: Any) -> str:
        return str(self.summary())

    def _repr_html_(self: Any) -> str:
        return later_stages.text.notebook_html(self.tidy(), self.notes)
