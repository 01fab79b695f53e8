"""Seeds for small libraries."""

from helpers.families import plain_family, two_subfamilies

FAMILIES = {"plain": plain_family, "split": two_subfamilies, "turned": lambda *a: [r[::-1] for r in plain_family(*a)]}
BAD_SEED = "# STOCKHOLM 1.0\n#=GF ID broken\na AC#D\nb ACDE\n//\n"


def seed_text(name, rows=6):
    """Under 8 rows are not cross-validated, which keeps these tests quick."""
    lines = "".join(f"r{number} {row}\n" for number, row in enumerate(FAMILIES[name](rows)))
    return f"# STOCKHOLM 1.0\n#=GF ID {name}\n#=GF AC PF{len(name)}{name[0]}.1\n#=GF GA 10 10\n{lines}//\n"
