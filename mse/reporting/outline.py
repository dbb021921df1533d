"""Which parts of an analysis the page speaks of, and what its readers may see."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from mse.analysis.parts import Analysis, Part
from mse.analysis.series import Period
from mse.errors import MSEError
from mse.methods.result import Estimate
from mse.notes import Audience, Kind, Note
from mse.plots.timeline import moment
from mse.table.periods import periods_of

_MOST_IN_DETAIL = 3
_YEARS = (1800, 2200)


@dataclass(frozen=True)
class Outline:
    """An analysis on its way to a page for some readers."""

    analysis: Analysis
    audience: Audience

    @property
    def least(self) -> int:
        """The least count that may be shown."""
        return self.audience.hide_below

    @property
    def level(self) -> float:
        return self.analysis.request.confidence_level

    @cached_property
    def shown(self) -> list[Part]:
        """The parts that have an estimate and are not hidden."""
        parts = [part for part in self.analysis.parts if part.results and part.table.observed >= self.least]
        if not parts:
            where = " in each part of the split" if self.analysis.request.split else ""
            raise MSEError(
                f"Fewer than {self.least:,} people were seen{where}, so the page would hide everything. "
                "Lower the threshold for small counts."
            )
        return parts

    @cached_property
    def time(self) -> str | None:
        """The column of the series, or else a split that holds years. Other numbers may be codes of regions."""
        request = self.analysis.request
        if request.series is not None:
            return request.series
        for at, name in enumerate(request.split):
            numbers = {moment(part.values[at]) for part in self.analysis.parts}
            years = [number for number in numbers if number is not None]
            if len(years) > 1 and all(_YEARS[0] <= year <= _YEARS[1] for year in years):
                return name
        return None

    def period_of(self, part: Part) -> object:
        """Return a part's period, if there are periods."""
        return None if self.time is None else part.values[self.analysis.request.split.index(self.time)]

    @cached_property
    def periods(self) -> list[object]:
        """The periods in order. Without any there is one, None."""
        if self.analysis.request.series is not None:
            return periods_of(self.analysis.table, self.analysis.request.series)
        found = dict.fromkeys(self.period_of(part) for part in self.analysis.parts)
        return sorted(found, key=lambda period: moment(period) or 0)

    @cached_property
    def latest(self) -> list[Part]:
        """The shown parts of the latest period that has any."""
        last = max({self.period_of(part) for part in self.shown}, key=self.periods.index)
        return [part for part in self.shown if self.period_of(part) == last]

    @cached_property
    def in_detail(self) -> list[Part]:
        """The latest parts if they are few, and else the largest of them."""
        if len(self.latest) <= _MOST_IN_DETAIL:
            return self.latest
        return [max(self.latest, key=lambda part: part.table.observed)]

    def name_of(self, part: Part) -> str:
        """Name a part. A year needs no column's name, and any other value does."""
        pairs = zip(self.analysis.request.split, part.values, strict=True)
        return ", ".join(
            str(value) if name == self.time and (moment(value) or 0) >= _YEARS[0] else f"{name} = {value}"
            for name, value in pairs
        )

    def hides_a_period(self, part: Part) -> bool:
        """Say whether this part's series has a hidden period, which words on the whole series could give away."""
        others = [one for one in self.analysis.parts if one.values[:-1] == part.values[:-1]]
        return self.analysis.request.series is not None and any(one.table.observed < self.least for one in others)

    def may_show(self, note: Note) -> bool:
        """Say whether a note on reading the file may be shown. One that does not mark its facts may quote any cell."""
        # They count rows and people in too many ways for each count to be marked.
        return not (self.least and note.kind is not Kind.ROLES)

    def rendered(self, notes: Iterable[Note]) -> list[str]:
        """Write notes for the readers, each once. Those on reading the file have a place of their own."""
        of_reading = self.analysis.table.notes
        return list(dict.fromkeys(note.render(self.audience) for note in notes if note not in of_reading))

    def notes_on(self, part: Part, notes: Iterable[Note]) -> list[str]:
        """Write some of a part's notes. Those of its table name empty lists, which a threshold hides."""
        return self.rendered(note for note in notes if not (self.least and note in part.table.notes))


def whole(result: Estimate) -> Estimate:
    """Return the result that holds the notes and exhibits: for a period of a joint fit, that of the series."""
    return result.whole if isinstance(result, Period) else result
