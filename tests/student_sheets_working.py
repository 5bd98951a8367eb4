"""The Hardy Cross method as a student works it, with one slip or none. Nothing here comes from wdnkit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from math import copysign, floor, log10, pi
from random import Random

from student_sheets_problems import Homework, Pipe

_SETTLING_TRIALS = 300  # loop by loop, enough to settle four loops to many more digits than a sheet shows


class Mistake(StrEnum):
    """The ways to slip. The value is the kind of slip, and then what was done."""

    OWN_CORRECTION_ONLY = "shared_pipe: only the loop's own correction"
    DIVISOR = "exponent: in the correction"
    POWER = "exponent: in the head loss"
    LOST_SIGNS = "head_sign: every loss of a loop positive"
    FLIPPED_LOSS = "head_sign: in one pipe"
    FLIPPED_CORRECTION = "correction_sign: in one loop"
    BORE_UNCONVERTED = "unit: K with the diameter in mm or inches"
    LENGTH_IN_THOUSANDS = "unit: K with the length in thousands"
    FLOW_UNCONVERTED = "unit: a loss with the flow not converted"
    LOSS = "arithmetic: a loss"
    SLOPE = "arithmetic: h/Q"
    SUM = "arithmetic: the sum of the losses"
    CORRECTION = "arithmetic: a correction"
    NEW_FLOW = "arithmetic: a new flow"
    GUESS = "continuity: a starting flow"

    @property
    def kind(self) -> str:
        return self.partition(":")[0]


@dataclass(frozen=True)
class Slip:
    """A slip that `is_habit` is made in every loop, from its trial on. `factor` is the size of a miscalculation."""

    mistake: Mistake
    trial: int
    loop: int
    pipe: Pipe
    factor: float
    is_habit: bool


@dataclass(frozen=True)
class Student:
    """`constant` is that of Hazen-Williams. `slope_unit` is the size of the flow in h/Q, in the sheet's flow units."""

    walks: list[list[str]]
    guesses: dict[Pipe, float]
    constant: float
    loop_by_loop: bool
    rounds_each_step: bool
    slope_has_exponent: bool
    slope_unit: float
    flow_decimals: int
    loss_decimals: int
    figures: int


@dataclass
class Line:
    """One pipe in one loop of one trial. Flows, losses and corrections are positive along the loop."""

    pipe: Pipe
    sign: int
    k: float
    flow: float
    loss: float
    slope: float
    from_neighbours: float = 0.0
    new_flow: float = 0.0


@dataclass
class Block:
    """One loop of one trial."""

    trial: int
    loop: int
    lines: list[Line]
    fall: float
    loss_sum: float
    slope_sum: float
    correction: float


def decimals_for(value: float, figures: int) -> int:
    """The decimals that show so many significant figures, and every digit before the point."""
    return max(0, figures - 1 - floor(log10(abs(value)))) if value else figures


def random_student(homework: Homework, random: Random) -> Student:
    unit = homework.unit
    directions = random.choice([[1], [1], [-1], [1, -1]])
    walks = [_from_any_node(walk, random)[:: random.choice(directions)] for walk in homework.walks]
    if random.random() < 0.4:
        random.shuffle(walks)
    student = Student(
        walks=walks,
        guesses=homework.tree_flows(),
        constant=random.choice([4.727, 4.73] if unit.is_us else [10.67, 10.67, 10.7]),
        loop_by_loop=random.random() < 0.3,
        rounds_each_step=random.random() < 0.5,
        slope_has_exponent=random.random() < 0.3,
        slope_unit=1 / unit.size if not homework.k_is_for_own_flows and random.random() < 0.15 else 1,
        flow_decimals=random.choice(unit.decimals),
        loss_decimals=random.choice([2, 3, 3, 4]),
        figures=random.choice([3, 4, 4, 5]),
    )
    return replace(student, guesses=_round_guesses(homework, student, random))


def _from_any_node(walk: list[str], random: Random) -> list[str]:
    if walk[0] != walk[-1] or random.random() < 0.6:
        return walk
    first = random.randrange(len(walk) - 1)
    return walk[first:-1] + walk[: first + 1]


def _round_guesses(homework: Homework, student: Student, random: Random) -> dict[Pipe, float]:
    """Round numbers a few steps from the answer, as someone with a feel for the network would guess."""
    step = homework.unit.step
    blocks = [block for trial in settle(homework, student) for block in trial]
    guesses = dict(student.guesses)
    for loop, walk in enumerate(student.walks):
        circulation = sum(block.correction for block in blocks if block.loop == loop)
        steps = round(circulation / step) + random.choice([-3, -2, -1, 1, 2, 3])
        for pipe, sign in homework.along(walk):
            guesses[pipe] = round(guesses[pipe] + sign * steps * step, 9)
    return guesses


def settle(homework: Homework, student: Student) -> list[list[Block]]:
    """The trials of a flawless student who goes on until nothing changes."""
    flawless = replace(student, loop_by_loop=True, rounds_each_step=False)
    return Working(homework, flawless).trials(_SETTLING_TRIALS, stop=homework.unit.step * 1e-5)


class Working:
    """Each loop keeps its own copy of its flows, as on paper, so that a slip can leave two copies at odds."""

    def __init__(self, homework: Homework, student: Student, slip: Slip | None = None) -> None:
        self.homework = homework
        self.student = student
        self.slip = slip
        self.signs = [dict(homework.along(walk)) for walk in student.walks]
        guesses = dict(student.guesses)
        if slip and slip.mistake is Mistake.GUESS:
            guesses[slip.pipe] += homework.unit.step * (2 if slip.factor > 1 else -1)
        self.flows = [{pipe: sign * guesses[pipe] for pipe, sign in signs.items()} for signs in self.signs]

    def trials(self, most: int, stop: float = 0.0) -> list[list[Block]]:
        """Up to `most` trials, ending with the first whose corrections are all under `stop`."""
        trials = []
        for trial in range(1, most + 1):
            blocks = []
            for loop in range(len(self.signs)):
                blocks.append(self._block(trial, loop))
                if self.student.loop_by_loop:
                    self._correct(blocks[-1:])
            if not self.student.loop_by_loop:
                self._correct(blocks)
            trials.append(blocks)
            if all(abs(block.correction) < stop for block in blocks):
                break
        return trials

    def _makes(self, mistake: Mistake, trial: int, loop: int, pipe: Pipe | None = None) -> bool:
        slip = self.slip
        if slip is None or slip.mistake is not mistake:
            return False
        if slip.is_habit:
            return trial >= slip.trial
        return (trial, loop) == (slip.trial, slip.loop) and pipe in (None, slip.pipe)

    def _miscalculation(self, mistake: Mistake, trial: int, loop: int, pipe: Pipe | None = None) -> float:
        return self.slip.factor if self._makes(mistake, trial, loop, pipe) else 1.0

    def _kept(self, value: float, decimals: int) -> float:
        """What the student carries on with."""
        return round(value, decimals) if self.student.rounds_each_step else value

    def _k(self, pipe: Pipe) -> float:
        homework = self.homework
        unit = homework.unit
        if homework.law == "k":
            return pipe.coefficient
        mistake = self.slip.mistake if self.slip and self.slip.pipe == pipe else None
        length = pipe.length / 1000 if mistake is Mistake.LENGTH_IN_THOUSANDS else pipe.length
        diameter = pipe.diameter
        if mistake is not Mistake.BORE_UNCONVERTED:
            diameter /= 12 if unit.is_us else 1000
        if homework.law == "c":
            k = self.student.constant * length / (pipe.coefficient**homework.exponent * diameter**4.87)
        else:
            gravity = 32.2 if unit.is_us else 9.81
            k = 8 * pipe.coefficient * length / (pi**2 * gravity * diameter**5)
        if homework.k_is_for_own_flows:
            k *= unit.size**homework.exponent
        return self._kept(k, decimals_for(k, self.student.figures))

    def _divisor(self, trial: int, loop: int) -> float:
        """The n of the correction. One who slips takes the other law's, or forgets it."""
        if not self._makes(Mistake.DIVISOR, trial, loop):
            return self.homework.exponent
        if self.slip.factor < 1:
            return 1
        return 1.85 if self.homework.exponent == 2 else 2

    def _line(self, trial: int, loop: int, pipe: Pipe) -> Line:
        homework, student = self.homework, self.student
        flow = self.flows[loop][pipe]
        k = self._k(pipe)
        is_unconverted = homework.k_is_for_own_flows or self._makes(Mistake.FLOW_UNCONVERTED, trial, loop, pipe)
        flow_for_k = flow if is_unconverted else flow * homework.unit.size
        power = 2 if self._makes(Mistake.POWER, trial, loop) else homework.exponent
        loss = copysign(k * abs(flow_for_k) ** power, flow)
        loss *= self._miscalculation(Mistake.LOSS, trial, loop, pipe)
        if self._makes(Mistake.LOST_SIGNS, trial, loop):
            loss = abs(loss)
        if self._makes(Mistake.FLIPPED_LOSS, trial, loop, pipe):
            loss = -loss
        loss = self._kept(loss, student.loss_decimals)

        slope = abs(loss / flow) * student.slope_unit if flow else 0.0
        if student.slope_has_exponent:
            slope *= self._divisor(trial, loop)
        slope *= self._miscalculation(Mistake.SLOPE, trial, loop, pipe)
        slope = self._kept(slope, decimals_for(slope, student.figures))
        return Line(pipe, self.signs[loop][pipe], k, flow, loss, slope)

    def _block(self, trial: int, loop: int) -> Block:
        student = self.student
        lines = [self._line(trial, loop, pipe) for pipe in self.signs[loop]]
        fall = self.homework.fall(student.walks[loop])
        loss_sum = sum(line.loss for line in lines) - fall
        loss_sum = self._kept(loss_sum * self._miscalculation(Mistake.SUM, trial, loop), student.loss_decimals)
        slope_sum = sum(line.slope for line in lines)
        slope_sum = self._kept(slope_sum, decimals_for(slope_sum, student.figures))
        divisor = slope_sum if student.slope_has_exponent else slope_sum * self._divisor(trial, loop)
        correction = -loss_sum / divisor * student.slope_unit if divisor else 0.0
        correction *= self._miscalculation(Mistake.CORRECTION, trial, loop)
        if self._makes(Mistake.FLIPPED_CORRECTION, trial, loop):
            correction = -correction
        return Block(trial, loop, lines, fall, loss_sum, slope_sum, self._kept(correction, student.flow_decimals))

    def _correct(self, blocks: list[Block]) -> None:
        """Applies these loops' corrections to every copy of their pipes."""
        trial = blocks[0].trial
        before = [dict(flows) for flows in self.flows]
        for block in blocks:
            for pipe, sign in self.signs[block.loop].items():
                for loop, signs in enumerate(self.signs):
                    is_forgotten = loop != block.loop and self._makes(Mistake.OWN_CORRECTION_ONLY, trial, loop, pipe)
                    if pipe in signs and not is_forgotten:
                        self.flows[loop][pipe] += sign * signs[pipe] * block.correction
        for block in blocks:
            flows = self.flows[block.loop]
            for line in block.lines:
                line.from_neighbours = flows[line.pipe] - before[block.loop][line.pipe] - block.correction
                new_flow = flows[line.pipe] * self._miscalculation(Mistake.NEW_FLOW, trial, block.loop, line.pipe)
                line.new_flow = flows[line.pipe] = self._kept(new_flow, self.student.flow_decimals)
