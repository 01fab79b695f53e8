"""One small alignment, laid out as various programs lay out theirs."""

NAMES = ["one/1-20", "two_words", "a_name_of_more_than_ten"]
ROWS = ["ACDEFGHIKLMNPQRSTVWY", "ACDEFG--KLMNPQRSTVWF", "GCDEFGHIKLMNAQRSTV--"]
DOTTED = [ROWS[0], "......--...........F", "G...........A.....--"]


def block(start, stop, line="{name:<26}{row}", rows=ROWS, names=NAMES):
    """`spaced` is the row in groups of five."""
    return "".join(
        line.format(name=name, row=row[start:stop], spaced=" ".join(row[k : k + 5] for k in range(start, stop, 5)))
        + "\n"
        for name, row in zip(names, rows, strict=True)
    )


def clustal(header, line="{name:<26}{row}", marks="", rows=ROWS):
    return f"{header}\n\n\n{block(0, 15, line, rows)}{marks}\n{block(15, 20, line, rows)}{marks}"


def nexus(format, matrix):
    return f"#NEXUS\nbegin data;\ndimensions ntax=3 nchar=20;\nformat {format};\nmatrix\n{matrix};\nend;\n"


def msf(header, entry, line, rows, ruler=""):
    body = f"{ruler}{block(0, 15, line, rows)}\n{ruler}{block(15, 20, line, rows)}"
    return f"{header}\n\n{block(0, 0, entry)}\n//\n\n{body}"


FASTA = block(0, 20, ">{name}\n{row}")
GCG_ROWS = [ROWS[0], ROWS[1].replace("-", "."), ROWS[2].replace("-", "~")]
QUOTED = ["'one/1-20'", "'two words'", NAMES[2]]
DIALECTS = {
    "MMseqs2 A3M": block(0, 20, ">{name}\t153\t1.00\t5.6E-49\t0\t19\t20\n{row}") + "\0",
    "ColabFold A3M": "#20\t1\n" + FASTA.replace("\n>a_", "\n\0>a_"),
    "HH-suite A3M": f"#A3M#\n>ss_pred PSIPRED\n{'CH' * 10}\n>ss_conf PSIPRED\n{'98' * 5}\n{'76' * 5}\n{FASTA}",
    "joined FASTA": FASTA.replace("\n>", ">"),
    "dotted FASTA": block(0, 20, ">{name}\n{spaced}", DOTTED),
    "Clustal W with numbers": clustal(
        "CLUSTAL W (1.83) multiple sequence alignment", "{name:<26}{row} 15", "   *:. \n"
    ),
    "Clustal by MAFFT": clustal("CLUSTAL format alignment by MAFFT FFT-NS-2 (v7.505)", marks="     \n"),
    "Clustal by T-Coffee": clustal("CLUSTAL FORMAT for T-COFFEE Version_13 [MODE:  ], CPU=0.00 sec, Nseq=3, Len=20"),
    "Clustal by HH-suite": clustal("CLUSTAL"),
    "Clustal by MUSCLE": clustal("MUSCLE (3.8) multiple sequence alignment"),
    "Clustal by Kalign 2": clustal("Kalign (2.0) alignment in ClustalW format"),
    "Clustal by Kalign 3": clustal("Kalign (3.3.5) multiple sequence alignment", "{name} some text   {row}"),
    "dotted Clustal": clustal("CLUSTAL O(1.2.4) multiple sequence alignment", rows=DOTTED),
    "relaxed PHYLIP": "3 20\n" + block(0, 20, "{name} {row}"),
    "interleaved PHYLIP": f" 3 20 I\n{block(0, 15, '{name} {spaced}')}\n{block(15, 20, '   {spaced}')}",
    "PHYLIP with names repeated": f"3 20\n{block(0, 15)}\n{block(15, 20)}",
    "PHYLIP with a wide field": "3 20\n" + block(0, 20, "{name:<23}{row}").replace("two_words", "two words"),
    "PHYLIP for PAML": "  3  20\n\n" + block(0, 20, "{name}\n{spaced}", DOTTED) + "\nSee the paper.\n",
    "NEXUS by Clustal W": nexus("missing=?\ninterleave datatype=PROTEIN gap= -", f"{block(0, 15)}\n{block(15, 20)}"),
    "NEXUS with other marks": nexus(
        'datatype=protein gap=: matchchar=. symbols="A C"', block(0, 20, "{name}\n {spaced}", DOTTED)
    )
    .replace("--", "::")
    .replace(".", "!"),
    "NEXUS interleaved unannounced": nexus("datatype=protein", block(0, 15) + block(15, 20, names=QUOTED)),
    "NEXUS by Mesquite": (
        f"#NEXUS\n[it's [nested]; and long]\nBEGIN TAXA;\n\tDIMENSIONS NTAX=3;\n\tTAXLABELS {' '.join(QUOTED)};\nEND;\n"
        "BEGIN CHARACTERS;\n\tDIMENSIONS  NCHAR=20;\n\tFORMAT DATATYPE = Protein GAP = - MATCHCHAR = .;\n\tMATRIX\n"
        f"[  10  20]\n{block(0, 20, '{name} {spaced} [20]', DOTTED, QUOTED)}\n;\nEND;\n"
        "BEGIN DISTANCES;\nMATRIX a 0;\nEND;\nBEGIN TREES;\nTREE t = [&U] (1,(2,3));\nEND;\n"
    ),
    "MSF by GCG": msf(
        "!!AA_MULTIPLE_ALIGNMENT 1.0\nPileUp of: @list\n\n a.msf  MSF: 20  Type: P  May 1, 2000  Check: 1 ..",
        " Name: {name}  Len:  20  Check: 1  Weight:  1.00",
        "{name:>26}  {spaced}",
        GCG_ROWS,
        "       1        15\n",
    ),
    "MSF after free text": msf(
        "Made from a.aln\n\n  MSF:   20  Type: P    Check:  5962   .. ",
        " Name: {name} oo  Len:   20  Check:  5084  Weight:  23.3",
        "{name:<26}{spaced} ",
        GCG_ROWS,
    ),
    "MSF by Kalign 3": msf(
        "!!NA_MULTIPLE_ALIGNMENT 1.0\n\n a.msf  MSF: 18  Type: N  Check: 4694  ..",
        " Name: {name} some text  Len:     18  Check: 1332  Weight: 1.00",
        "{name} some text   {row}",
        ROWS,
    ),
    "MEGA": "#mega\n!Title a test;\n!Format\n  DataType=Protein NSeqs=3 NSites=20\n  Identical=. Missing=? Indel=-;\n\n"
    + block(0, 15, "#{name} {spaced} [15]", DOTTED)
    + block(15, 20, "#{name}\n{row}", DOTTED),
    "PSI-BLAST": f"{block(0, 15)}\n{block(15, 20)}",
}
