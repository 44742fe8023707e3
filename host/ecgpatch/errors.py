"""The exceptions that ecgpatch raises on purpose."""


class EcgpatchError(Exception):
    """The base of every exception that ecgpatch raises on purpose.

    Its message is one plain sentence for the user, which names the cause.
    """


class InputError(EcgpatchError, ValueError):
    """A file, argument or setting cannot be used. It is also a ``ValueError``."""


class RecordError(EcgpatchError, ValueError):
    """Bytes that are not a whole, intact record of a known version."""
