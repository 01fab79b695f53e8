from ._messages import Messages

class EndDecision:
    def __init__(self, messages: Messages) -> None: ...
