"""Completes the scores of an anchored model or a plain profile, and holds the tuned constants.

Both start as a *bare* Hamiltonian: learn/ makes one from a seed, and profile_chain.py from a profile HMM. end_terms.py
adds the scores for starting and stopping in any column, which make the total a log-odds ratio. distant_scores.py then
adds a second, softer set of scores for distant members of the family.
"""
