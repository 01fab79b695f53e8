"""What sceline raises and warns with."""


class ScelineError(ValueError):
    """Bad input. The message is one line that names the cause."""


class ScelineWarning(UserWarning):
    """The input was usable, but was changed or gave a doubtful result."""
