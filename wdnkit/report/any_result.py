"""The kinds of result, and the one place that tells them apart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Concatenate, Generic, ParamSpec, TypeAlias, TypeVar

from wdnkit.errors import InputError
from wdnkit.planning.working import Calculation

if TYPE_CHECKING:
    from wdnkit.analysis.fire.fire_flow import FireFlow
    from wdnkit.analysis.outages.consequences import Outages
    from wdnkit.analysis.sizing.sized_design import Sizing
    from wdnkit.solvers.hardy_cross.worksheet import Worksheet
    from wdnkit.solvers.result import Result
    from wdnkit.solvers.simulation import Simulation
    from wdnkit.study.comparison import Comparison
    from wdnkit.study.study_result import ModelCheck, StudyResult

# These belong to a network, and can be saved as a folder of tables.
TabularResult: TypeAlias = "Result | Simulation | StudyResult | ModelCheck | Comparison | FireFlow | Outages"
ResultWithNotices: TypeAlias = "TabularResult | Sizing | Worksheet"
AnyResult: TypeAlias = "ResultWithNotices | Calculation"

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True, kw_only=True)
class ByKind(Generic[Arguments, Answer]):
    """A function for each kind of result. Calling it with a result calls the one that fits.

    `functools.singledispatch` would do, but it needs every class imported beforehand. Here the lightest kinds are
    tried first, so that printing a calculation loads no solver and printing a state loads no SciPy.
    """

    calculation: Callable[Concatenate[Calculation, Arguments], Answer]
    steady: Callable[Concatenate[Result, Arguments], Answer]
    extended: Callable[Concatenate[Simulation, Arguments], Answer]
    study: Callable[Concatenate[StudyResult, Arguments], Answer]
    model_check: Callable[Concatenate[ModelCheck, Arguments], Answer]
    comparison: Callable[Concatenate[Comparison, Arguments], Answer]
    fire_flow: Callable[Concatenate[FireFlow, Arguments], Answer]
    outages: Callable[Concatenate[Outages, Arguments], Answer]
    sizing: Callable[Concatenate[Sizing, Arguments], Answer]
    worksheet: Callable[Concatenate[Worksheet, Arguments], Answer]

    def __call__(self, result: AnyResult, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if isinstance(result, Calculation):
            return self.calculation(result, *args, **kwargs)

        from wdnkit.solvers.result import Result
        from wdnkit.solvers.simulation import Simulation

        if isinstance(result, Result):
            return self.steady(result, *args, **kwargs)
        if isinstance(result, Simulation):
            return self.extended(result, *args, **kwargs)

        from wdnkit.analysis.fire.fire_flow import FireFlow
        from wdnkit.analysis.outages.consequences import Outages
        from wdnkit.analysis.sizing.sized_design import Sizing
        from wdnkit.study.comparison import Comparison
        from wdnkit.study.study_result import ModelCheck, StudyResult

        if isinstance(result, StudyResult):
            return self.study(result, *args, **kwargs)
        if isinstance(result, ModelCheck):
            return self.model_check(result, *args, **kwargs)
        if isinstance(result, Comparison):
            return self.comparison(result, *args, **kwargs)
        if isinstance(result, FireFlow):
            return self.fire_flow(result, *args, **kwargs)
        if isinstance(result, Outages):
            return self.outages(result, *args, **kwargs)
        if isinstance(result, Sizing):
            return self.sizing(result, *args, **kwargs)

        from wdnkit.solvers.hardy_cross.worksheet import Worksheet

        if isinstance(result, Worksheet):
            return self.worksheet(result, *args, **kwargs)
        raise InputError(f"a {type(result).__name__} is not a result of wdnkit's. To save a network, use write.")


def _accept(result: AnyResult) -> None:
    """Any kind will do."""


# Raises the error for something that is no result at all.
require_result: ByKind[[], None] = ByKind(
    calculation=_accept,
    steady=_accept,
    extended=_accept,
    study=_accept,
    model_check=_accept,
    comparison=_accept,
    fire_flow=_accept,
    outages=_accept,
    sizing=_accept,
    worksheet=_accept,
)
