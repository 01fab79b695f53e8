from ._messages import Messages

class Decoder:
    def __init__(self, messages: Messages) -> None: ...
