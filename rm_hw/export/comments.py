"""Comments in exported files."""


def comment(marker: str, text: object) -> str:
    """One line of ASCII, so that no name in a device file can end the comment and become code."""
    return f"{marker} {str(text).encode('unicode_escape').decode()}"
