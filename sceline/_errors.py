"""What sceline raises and warns with."""


class ScelineError(ValueError):
    """Bad input. The message is one line that names the cause."""


class DamagedModelError(ScelineError):
    """A model file is cut off, or its bytes are not those that were written."""


class ScelineWarning(UserWarning):
    """The input was usable, but was changed or gave a doubtful result."""
