"""Studies alignments as the paper does, by comparing, scoring, sampling and the ε scan, and draws pictures of them."""
