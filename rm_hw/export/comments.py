"""Comments in exported files."""


def comment(marker: str, text: object) -> str:
    """A comment on one ASCII line, so that no name in a device file can escape it as code."""
    return f"{marker} {str(text).encode('unicode_escape').decode()}"
