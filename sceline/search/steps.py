"""The steps after a search. Each takes the results of one model after another, and passes them on, perhaps changed."""

from collections.abc import Callable, Generator, Iterable
from contextlib import ExitStack, closing

from .best_domains import with_best_domains
from .hits import SearchResults
from .search_settings import SearchSettings

ResultsByModel = Generator[SearchResults]
Step = Callable[[ResultsByModel], ResultsByModel]


def steps_for(settings: SearchSettings) -> list[Step]:
    """The steps that the options ask for, in order."""
    steps: list[Step] = []
    if settings.best:
        steps.append(with_best_domains)
    return steps


def after_steps(results_by_model: ResultsByModel, steps: Iterable[Step]) -> ResultsByModel:
    """The results as the last step gives them. Closing these closes the search and every step."""
    with ExitStack() as stack:
        stack.enter_context(closing(results_by_model))
        for step in steps:
            results_by_model = stack.enter_context(closing(step(results_by_model)))
        yield from results_by_model
