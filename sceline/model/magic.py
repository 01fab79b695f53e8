"""The first bytes of a model file. They have their own module, so that recognising one takes no other import."""

MODEL_MAGIC = b"sceline model\n"
