"""Finds, aligns and scores the domains in a database.

searcher.py runs one search, and library_search.py one for each model of a library. The stages are:

1. parts.py cuts the database into units of work, each of which goes to a `Finder`.
2. The Finder of `sceline search` is in finder.py. candidates.py asks HMMER where to look, and strand.py aligns there.
   That of `sceline-hmmsearch` is in stand_in/.
3. A collector (collector.py) makes hits of the domains and applies the thresholds. Our scores come from evidence/.
4. steps.py lists what is done with the finished hits, and output/ writes them.

search_settings.py has the options, and says how to add one. matches.py and hits.py have what the stages pass on.
"""
