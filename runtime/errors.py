"""What can go wrong in solving, other than a faulty model."""


class UsageError(ValueError):
    """The options do not suit each other, the model or the machine."""


class EngineError(RuntimeError):
    """An engine failed, and no other could take its place."""
