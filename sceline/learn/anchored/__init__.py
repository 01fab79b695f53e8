"""The default model: a chain of log-odds, and three kinds of couplings that correct it."""
