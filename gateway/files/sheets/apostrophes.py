"""An apostrophe before a cell keeps a spreadsheet from taking its text for something else."""

import re

from gateway.files.sheets.grid import FORMULA_START

_DATE_WORD = r"(?:jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}+|[ap]m|[et]"
_PART = rf"[\d .,:/%$€£¥()+-]|{_DATE_WORD}"
# 007, 1.10, 1/2, 5%, 6:30 and MAR1 would come back as other text. 12 would not.
_VALUE = re.compile(
    rf"'*+(?!(?:0|[1-9]\d{{0,9}})\Z)(?:(?=.*\d)(?:{_PART}){{1,40}}+| *(?:true|false) *)\Z", re.IGNORECASE
)


def needs_apostrophe(text: str) -> bool:
    """Also if it has one before such text already, since reading takes one off."""
    return bool(FORMULA_START.match(text) or _VALUE.match(text))


def without_apostrophe(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and needs_apostrophe(cell) else cell
