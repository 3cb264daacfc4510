"""Enough of a translator to run the manual's Structured Text."""

import re

_SPELLINGS = [
    (r"\(\*.*?\*\)|END_IF|;", ""),
    (r" = ", " == "),
    (r":=", "="),
    (r"<>", "!="),
    (r"\bAND\b", "and"),
    (r"\bIF (.*) THEN", r"if \1:"),
    (r"\bELSE\b", "else:"),
]


def in_python(program, names=()):
    """`names` holds further patterns with their replacements, which go first."""
    for pattern, replacement in [*names, *_SPELLINGS]:
        program = re.sub(pattern, replacement, program)
    return compile(program, "Structured Text", "exec")
