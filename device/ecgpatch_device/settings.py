"""The settings file, which ``ecgpatch flash`` writes and the host may change the core's part of."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ecgpatch_device.interfaces import Storage

FILE = "settings.json"
VERSION = 1
NAME_MAX_BYTES = 29  # what a scan response has room for
JOURNAL_MIN_KIB = 64


def is_core_settings(values: object) -> bool:
    """Whether this maps names to 32-bit integers. Only the core knows their ranges."""
    return isinstance(values, dict) and all(
        type(value) is int and -(1 << 31) <= value < 1 << 31 for value in values.values()
    )


class Settings:
    """Checked settings. A ``ValueError`` names the key that is wrong.

    Settings:
        name: What the patch advertises to anyone nearby, in at most 29 bytes of UTF-8.
        journal_kib: The most flash that unacknowledged records may take, in KiB.
        allow_unbonded: Whether a board that cannot bond serves any host that connects.
        core: The settings of the C core that differ from its defaults, by name.
        board: The board, front end and pins, which ``wiring.Wiring`` explains and checks.
    """

    def __init__(
        self,
        *,
        name: str = "",
        journal_kib: int = 512,
        allow_unbonded: bool = False,
        core: "dict[str, int] | None" = None,
        board: "dict[str, object] | None" = None,
    ) -> None:
        self.name = name
        self.journal_kib = journal_kib
        self.allow_unbonded = allow_unbonded
        self.core = {} if core is None else core
        self.board = {} if board is None else board
        if not isinstance(name, str) or len(name.encode()) > NAME_MAX_BYTES:
            raise ValueError(f"name must be text of at most {NAME_MAX_BYTES} bytes")
        if type(journal_kib) is not int or journal_kib < JOURNAL_MIN_KIB:
            raise ValueError(f"journal_kib must be a whole number from {JOURNAL_MIN_KIB}")
        if not isinstance(allow_unbonded, bool):
            raise ValueError("allow_unbonded must be true or false")
        if not is_core_settings(self.core):
            raise ValueError("core must map names to whole numbers")
        if not isinstance(self.board, dict):
            raise ValueError("board must be an object")

    def encode(self) -> bytes:
        values: dict[str, object] = {"version": VERSION}
        values.update(self.__dict__)
        return json.dumps(values).encode()


def decode(data: bytes) -> Settings:
    values = json.loads(data)
    if not isinstance(values, dict) or values.pop("version", None) != VERSION:
        raise ValueError(f"{FILE} is not of version {VERSION}, which this firmware reads")
    known = Settings().__dict__
    for key in values:
        if key not in known:
            raise ValueError(f"{key} is not a setting")
    return Settings(**values)


def load(storage: "Storage") -> Settings:
    """The stored settings, or the defaults if there is no file."""
    data = storage.load(FILE)
    return Settings() if data is None else decode(data)
