from ._messages import Messages
from ._slots import Slots

class Fields:
    def __init__(self, messages: Messages, slots: Slots) -> None: ...
