"""Terms that the regression keeps or drops together."""

from dataclasses import dataclass

from skbreaks.core._compile import Floats, Ints
from skbreaks.inputs._terms import Term


@dataclass(frozen=True, eq=False)
class Group:
    """Candidate terms, of which the regression keeps the first few, or none."""

    values: Floats
    """One term a row. It has a column for each row of the series, or for each of its ``phases``."""
    harmonics: Ints
    """Terms of the same harmonic go together."""
    terms: tuple[Term, ...] = ()
    """Their names and meanings. Those that only let a season drift have none."""
    period: float = 0.0
    """That of a season; 0 for an effect of the calendar."""
    penalty: float = 0.0
    """For keeping any of them, beside that of each term."""
    required: bool = False
    usual: bool = False
    """Whether they are a season that is supposed until the regression has chosen."""
    until: int = 0
    """If they are how a season differed before some row: that row."""
    phases: Ints | None = None
    """The column of each row. A long series repeats few phases, so this saves much memory."""
    states: Ints | None = None
    """If they are the levels between which the series switches: the state of each row."""

    def at(self, count: int, rows: slice = slice(None)) -> Floats:
        """Return the first terms in some rows."""
        values = self.values[:count]
        return values[:, rows] if self.phases is None else values.take(self.phases[rows], axis=1)

    def added(self, beta: Floats) -> Floats:
        """Return what the first terms add to each row, with some coefficients."""
        added = beta @ self.values[: beta.size]
        return added if self.phases is None else added[self.phases]

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.harmonics)

    @property
    def part(self) -> str:
        """The component that they belong to."""
        if self.states is not None:
            return "regressors"
        return "seasonal" if self.period else "calendar"
