"""The finder and the steps of `sceline search`."""

from functools import partial

from .._errors import ScelineError
from .._notes import Notes
from ..align.engine import MAX_CELLS
from ..model.family import FamilyModel
from ..search.finder import DomainFinder
from ..search.search_settings import SearchSettings
from ..search.searcher import Finder
from ..search.spans import longest_usual_domain
from ..search.steps import Step, steps_for


def finder_for(model: FamilyModel, settings: SearchSettings) -> Finder:
    """The Finder of a model's domains, in its own alphabet or in translated DNA."""
    if 2 * longest_usual_domain(model.length, settings.delta) * model.length > MAX_CELLS:  # two must fit in a window
        raise ScelineError(f"a model of {model.length} columns is too long to search with")
    if not settings.translate:
        return DomainFinder(model, settings)
    from ..coding.gene_finder import GeneFinder

    return GeneFinder(model, settings)


def all_steps_for(settings: SearchSettings, notes: Notes) -> list[Step]:
    """The steps of any search, and then that of `--translate`."""
    if not settings.translate:
        return steps_for(settings)
    from ..coding.gene_hits import with_advice_on_code

    return [*steps_for(settings), partial(with_advice_on_code, settings.gencode, notes)]
