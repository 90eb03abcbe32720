"""Checks a table's quick search on a sample of its rows, and searches harder if one is beaten."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from fuzzyenoq.arrays import Array, Values, gather
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.remarks import FAILED
from fuzzyenoq.modelling.tasks import Found, Search
from fuzzyenoq.solver.proof.prove import SECOND, ProofSettings
from fuzzyenoq.workers.parallel import Runner

Chunk = TypeVar("Chunk")

# A table with at most this many rows gives each of them the whole budget of a single proof.
FEW_ROWS = 5
# Up to this many rows share one budget.
SHORT_TABLE = 30
# A longer table gets this share of its own work, or this share of a budget if that is more.
OWN_SHARE, LEAST_SHARE = 0.2, 0.1
# From a longer table than this, fewer rows are searched thoroughly.
LONG_TABLE = 10_000
# A low estimate of what the quick search spends on a row, in operations: in a closed form,
# and in any other model.
CLOSED_FORM_WORK, FORMULA_WORK = 2000, 6000
# What a group of proofs costs before its first box, and what each of its rows adds to that.
GROUP_WORK, ROW_WORK = 0.02 * SECOND, 1e5
FIRST_GROUP, GROWTH, LARGEST_GROUP = 1, 12, 1024
# A thorough search tries this many rows, since the budget may allow only a few proofs.
THOROUGH_ROWS, THOROUGH_CHUNK = 24, 128
# It also tries up to this many rows in which a parameter is least or greatest.
MOST_EXTREME_ROWS = 32
# A table that is neither short nor long may spend this on a denser scan of all its rows.
SPARE_WORK = 1e8
# To prove every row: the rows in a chunk and the share of the budget, for easy rows and the rest.
PASSES = ((256, 0.01), (8, 1.0))
# The share of a table's budget for the tables inside an analysis, of which a run has several.
ANALYSIS_SHARE = 0.15


class Solved(NamedTuple):
    results: dict[str, Array]
    """With `objective` and `status`."""
    proved: Array
    work: float
    """Of the proofs, in operations."""

    @classmethod
    def of(cls, results: dict[str, Array], found: Found) -> "Solved":
        return cls(results, found.claim.proved & (results["status"] != FAILED), found.work)


@dataclass(frozen=True)
class Table(Generic[Chunk]):
    """Consecutive chunks of rows, and the way to solve one."""

    model: Model
    chunks: Sequence[Chunk]
    sizes: Sequence[int]
    take: Callable[[Chunk, Array], Chunk]
    solve: Callable[[Search, Chunk], Solved]
    runner: Runner
    step: str = ""
    threads: bool = False
    parameters: Values = field(default_factory=dict)
    """A typical value of each, for every row."""
    whole: Chunk | None = None
    """All rows as one chunk, if they can be. A sample of them is then solved in one piece."""

    def solved(self, search: Search, rows: Array | None = None, most: int = 1) -> Solved:
        """All the chunks as they are, or else these rising `rows`, at `most` so many together."""
        chunks, runner, size = self.chunks, self.runner, sum(self.sizes)
        if rows is not None:
            chunks, size, first = [], len(rows), 0
            pieces = zip(self.chunks, self.sizes, strict=True)
            for chunk, count in pieces if self.whole is None else [(self.whole, sum(self.sizes))]:
                own = rows[(first <= rows) & (rows < first + count)] - first
                chunks += [self.take(chunk, own[i : i + most]) for i in range(0, len(own), most)]
                first += count
            if size <= most:  # a sample is not worth another process, or a line of progress
                runner = Runner(workers=1)
        parts = runner.map(partial(self.solve, search), chunks, self.step, threads=self.threads)
        proved, works = [], []

        def results_of(part: Solved) -> Values:
            proved.append(part.proved)
            works.append(part.work)
            return part.results

        results = gather(map(results_of, parts), size)
        return Solved(results, np.concatenate(proved), sum(works))


@dataclass
class TableProofs:
    """Solves one or more tables of the same item. Only the first is checked."""

    settings: ProofSettings | None
    every_row: bool = False
    share: float = 1.0
    """Of the budget."""
    rows: int = 0
    proved: int = 0
    beaten: bool = False
    start: Values | None = None
    """A policy near those of all rows. If given, each row descends from it alone."""

    @property
    def search(self) -> Search:
        """The search that these tables need, as far as is known."""
        if self.start and not self.beaten:
            return Search(start=self.start, local=True)
        return Search(thorough=self.beaten and not self.start)

    def add(self, other: "TableProofs") -> None:
        """Count the rows of another part of the same table."""
        self.rows, self.proved = self.rows + other.rows, self.proved + other.proved
        self.beaten |= other.beaten

    def note(self, what: str = "rows") -> str:
        text = f"The policy is proved to be the best in {self.proved:,} of {self.rows:,} {what}."
        if self.proved < self.rows:
            text += " In the others it is the best that a search found."
        if self.beaten:
            text += " The quick search missed an optimum, so all were searched again, thoroughly."
        return text

    def solve(self, table: Table[Chunk]) -> dict[str, Array]:
        size, is_first = sum(table.sizes), self.rows == 0
        everything = np.arange(size)
        if self.beaten and size:
            done = table.solved(self.search, everything, THOROUGH_CHUNK)
        else:
            has_time = self.share == 1 and SHORT_TABLE < size <= LONG_TABLE
            is_unknown = not _is_closed_form(table.model)  # else its hints mark the hard rows
            spare_work = SPARE_WORK / len(table.chunks) if has_time and is_unknown else 0.0
            done = table.solved(replace(self.search, spare_work=spare_work))
        if size and is_first and self.settings and compiled_form(table.model):
            if self.every_row or (size <= FEW_ROWS and self.share == 1):
                self._prove_all(table, done, self.settings)
            else:
                self._prove_sample(table, done, self.settings)
            if self.beaten and (rows := np.flatnonzero(~done.proved)).size:
                self._merge(table, done, rows, table.solved(self.search, rows, THOROUGH_CHUNK))
        self.rows += size
        self.proved += int(done.proved.sum())
        return done.results

    def _prove_all(self, table: Table[Chunk], done: Solved, settings: ProofSettings) -> None:
        for count, share in PASSES:
            if (rows := np.flatnonzero(~done.proved)).size:
                together = min(count, len(rows))
                proof = settings.shared(together, share * together)
                search = Search(thorough=share == 1, proof=proof)
                self._merge(table, done, rows, table.solved(search, rows, count))

    def _prove_sample(self, table: Table[Chunk], done: Solved, settings: ProofSettings) -> None:
        size, budget = len(done.proved), self.share * settings.budget
        # The seed is fixed, so that a table gives the same results each time.
        order = np.random.default_rng(0).choice(size, min(size, LONG_TABLE), replace=False)
        tried = 0 if table.model.is_large else round(self.share * THOROUGH_ROWS)
        if size > SHORT_TABLE and self.share == 1:
            is_closed_form = _is_closed_form(table.model)
            own_work = size * (CLOSED_FORM_WORK if is_closed_form else FORMULA_WORK)
            share = max(OWN_SHARE * own_work / ProofSettings().budget, LEAST_SHARE)
            budget = share * settings.budget
            if size > LONG_TABLE:
                tried = 0 if is_closed_form else tried // 2
        rows = np.sort(order[::-1][:tried])
        if tried and self.share == 1:
            rows = np.union1d(rows, _extreme_rows(table.parameters))
        if rows.size:
            part = table.solved(Search(thorough=True), rows, THOROUGH_CHUNK)
            self._merge(table, done, rows, part)

        # A row without a policy is the likeliest to be wrong, so some of those come early.
        failed = np.flatnonzero(done.results["status"] == FAILED)[: FIRST_GROUP * GROWTH]
        order = order[~np.isin(order, failed)]
        order = np.r_[order[:FIRST_GROUP], failed, order[FIRST_GROUP:]]
        count = FIRST_GROUP
        while count and order.size:
            rows, order = np.sort(order[:count]), order[count:]
            proof = replace(settings, budget=budget).shared(len(rows))
            part = table.solved(Search(proof=proof), rows, len(rows))
            self._merge(table, done, rows, part)
            work = part.work + GROUP_WORK + ROW_WORK * len(rows)
            budget -= work
            # Rows differ in their work, so each gets room for twice the mean.
            affordable = max(0, int(budget * len(rows) / work / 2))
            count = min(affordable, GROWTH * count, LARGEST_GROUP)
            # If several rows have a policy and none is proved, more of them will fare no better.
            if np.count_nonzero(part.results["status"] != FAILED) > 1 and not part.proved.any():
                break

    def _merge(self, table: Table[Chunk], done: Solved, rows: Array, part: Solved) -> None:
        """Take over each row that is better or has a bound, and note if one is better."""
        assert self.settings
        key, sign = (
            ("satisfaction", -1) if table.model.fuzzy_goals else ("objective", table.model.sign)
        )
        old, new = (
            np.nan_to_num(sign * values, nan=np.inf, posinf=np.inf)
            for values in (done.results[key][rows], part.results[key])
        )
        allowance = self.settings.allowance(new)
        self.beaten |= bool((new + allowance < old).any())
        taken = new + allowance < old
        if "objective_bound" in part.results:  # a bound is of use even where it is no proof
            taken |= (new <= old + allowance) & np.isfinite(part.results["objective_bound"])
        taken |= part.proved | (new == np.inf) & (old == np.inf)  # its message may say more
        for name, values in done.results.items():
            values[rows[taken]] = part.results[name][taken]
        done.proved[rows[taken]] = part.proved[taken]


def _is_closed_form(model: Model) -> bool:
    compiled = compiled_form(model)
    return bool(compiled and compiled.is_closed_form)


def _extreme_rows(parameters: Values) -> Array:
    """A second basin that only a few rows have is likeliest where a parameter is extreme."""
    varied = [each for each in parameters.values() if each.min() < each.max()]
    rows = [row for each in varied for row in (each.argmin(), each.argmax())]
    return np.array(rows[:MOST_EXTREME_ROWS], dtype=int)
