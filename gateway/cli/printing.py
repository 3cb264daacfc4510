"""Text from a file or a terminal, on its way to the admin's own screen."""


def printable(line: str) -> str:
    """With control codes spelt out, so that it cannot send commands to that screen."""
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
