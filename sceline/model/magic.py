"""How a model file starts. It stands alone so that a reader of sequences can tell one without loading any more."""

MODEL_MAGIC = b"sceline model\n"
