"""The compiled aligner. Arrays in, arrays out: it knows no file, option or name."""
