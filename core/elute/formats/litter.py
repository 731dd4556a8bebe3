"""What file managers and office programs leave in folders and archives. Only the standard library is imported."""

_NAMES = frozenset(
    ("thumbs.db", "desktop.ini", "$recycle.bin", "system volume information", "__macosx", ".ds_store", "lost+found")
)
_PREFIXES = ("._", "~$")  # macOS keeps a file's attributes in "._name", and Office locks an open one with "~$name"


def is_litter(name: str) -> bool:
    """Whether a file or folder of this name is the operating system's or an office program's, and holds no data."""
    return name.lower() in _NAMES or name.startswith(_PREFIXES)
