"""The steps of `sceline search` that depend on `--translate` or `--best`, for the command and the Python calls."""

from collections.abc import Generator
from contextlib import closing

from .._notes import Notes, Tally
from ..model.family import FamilyModel
from ..search.finder import DomainFinder
from ..search.hits import SearchResults
from ..search.search_settings import SearchSettings
from ..search.searcher import Finder


def finder_for(model: FamilyModel, settings: SearchSettings) -> Finder:
    """The Finder of a model's domains, in its own alphabet or in translated DNA."""
    if not settings.translate:
        return DomainFinder(model, settings)
    from .gene_finder import GeneFinder

    return GeneFinder(model, settings)


def final_results(
    results_by_model: Generator[SearchResults, None, None], settings: SearchSettings, notes: Notes
) -> Generator[SearchResults, None, None]:
    """Each model's results as the user gets them. After the last, `notes` has any advice on the genetic code."""
    with closing(results_by_model):
        final = results_by_model
        if settings.best:
            from ..search.best_domains import with_best_domains

            final = with_best_domains(results_by_model)
        with closing(final):
            for results in final:
                for _, domain in results.domains() if settings.translate else ():
                    if domain.is_included and domain.codons:
                        notes.add_to_tally(Tally.INNER_CODONS, domain.codons.counts)
                yield results
    if settings.translate:
        from .genetic_code import advise_on_genetic_code, genetic_code

        advise_on_genetic_code(genetic_code(settings.gencode), notes)
