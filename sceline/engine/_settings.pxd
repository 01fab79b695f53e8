# The fields of Settings (settings.py) and of its Inference that kernels read without the GIL. They are filled by name.
cdef struct Parameters:
    double beam, widening, widen_from, damping
    Py_ssize_t breadth
    bint exact, narrow, calibrated, energies, thermodynamics, scored_spans
    double narrow_uncoupled, narrow_coupled, more_for_ends, tolerated_objection, unfilled_pair_objection
    Py_ssize_t max_spare_residues
    double first_move_in_tolerances, min_room, new_room, columns_per_shortfall, narrowing, min_width
    Py_ssize_t max_tied_edges, max_iterations, many_edges, min_copy_residues, short_match_columns
    double tolerance, min_progress, damping_rise, max_damping, prune_below, worth_pruning, mass_to_keep
    double min_moved, min_distant_log_odds, weak_member_score, soft_share, max_flank_residues
    double margin_over_chance, min_threshold, distant_threshold, sure_path, nats_per_certainty, unsure_matches
    double distant_discount, membership_slope
