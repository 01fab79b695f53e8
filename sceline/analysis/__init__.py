"""What the paper does with alignments: comparing, scoring, sampling and the ε coupling; and pictures."""
