"""How hard a search tries."""

from dataclasses import dataclass, replace

from fuzzyenoq.solver.problem import Problem

# With more variables than this, each descent is so dear that every count shrinks in proportion.
MANY_VARIABLES = 20


@dataclass(frozen=True, kw_only=True)
class Effort:
    points: tuple[int, ...] = (0,)
    """Of the opening scan, with 1, 2, 3 and more variables."""
    starts: int = 0
    """The most that a scan gives."""
    line_points: int = 0
    """On each line through a minimum; 0 for no such lines."""
    face_points: int = 0
    """Of a further scan of each face of the box; 0 for none."""
    close_scan: float = 0.0
    """The share of each range that a further scan around the best minimum covers; 0 for none."""
    centres: int = 1
    """How many of the best minima have their neighbourhoods searched."""
    borders: int = 8
    """The most that are crossed from each."""
    kink_reach: float = 0.05
    """A kink is crossed only if it is this near. A scan sees what lies beyond a farther one."""
    integer_shifts: tuple[int, ...] = (-1, 1)
    branches: int = 4
    """That are kept while integers are rounded."""
    neighbours: int = 400
    """The most starts around a case's centres in one round."""
    zooms: bool = True
    """Whether a best point close to a lower bound gets a scan of its own."""
    skips_known_basins: bool = False
    """Whether a start is dropped if the objective falls all the way to a known minimum."""
    draw: int = 0
    """Which sample is used, so that a second search does not repeat the first."""

    def points_for(self, problem: Problem) -> int:
        return self.points[min(max(int(problem.movable.sum()), 1), len(self.points)) - 1]

    def scaled_for(self, problem: Problem) -> "Effort":
        if problem.variables <= MANY_VARIABLES:
            return self

        def fewer(count: int, least: int) -> int:
            return max(min(count, least), count * MANY_VARIABLES // problem.variables)

        return replace(
            self,
            points=(fewer(self.points[-1], 64),),
            starts=fewer(self.starts, 1),
            zooms=self is not QUICK,  # among many variables, one is always close
            line_points=fewer(self.line_points, 12),
            face_points=0,
            centres=fewer(self.centres, 1),
            borders=fewer(self.borders, 4),
            branches=fewer(self.branches, 2),
            neighbours=fewer(self.neighbours, 8),
        )


LOCAL = Effort()
QUICK = Effort(points=(24, 64, 64, 80, 128), starts=5, line_points=10, skips_known_basins=True)
# A look around, after a descent from a fitted start.
GLANCE = Effort(points=(12, 16, 16, 24, 32), starts=3, skips_known_basins=True)
CAREFUL = Effort(
    points=(160, 256, 400, 512),
    starts=10,
    line_points=40,
    face_points=32,
    centres=2,
    borders=32,
    kink_reach=1.0,
    integer_shifts=(-2, -1, 1, 2),
    branches=6,
    draw=1,
)
THOROUGH = Effort(
    points=(2000,),
    starts=64,
    line_points=200,
    face_points=100,
    close_scan=0.02,
    centres=4,
    borders=200,
    kink_reach=1.0,
    integer_shifts=(-5, -3, -2, -1, 1, 2, 3, 5),
    branches=24,
    neighbours=1000,
    draw=2,
)
