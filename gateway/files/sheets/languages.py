"""Knows a column of translations by its heading."""

# By its code: its name in English and its own.
_NAMES = {
    "cs": "czech čeština cestina",
    "da": "danish dansk",
    "de": "german deutsch",
    "en": "english",
    "es": "spanish español espanol",
    "fi": "finnish suomi",
    "fr": "french français francais",
    "hu": "hungarian magyar",
    "it": "italian italiano",
    "ja": "japanese",
    "nb": "norwegian norsk",
    "nl": "dutch nederlands",
    "pl": "polish polski",
    "pt": "portuguese português portugues",
    "ro": "romanian română romana",
    "ru": "russian русский",
    "sv": "swedish svenska",
    "tr": "turkish türkçe turkce",
    "zh": "chinese",
}
_CODES = {name: code for code, names in _NAMES.items() for name in (code, *names.split())}
_FILLERS = {"text", "message", "translation", "in"}


def language_of(column: str) -> str | None:
    """`de` for `german`, `deutsch`, `de_text` or `de_at`."""
    words = [word for word in column.split("_") if word not in _FILLERS]
    is_one_name = len(words) == 1 or (len(words) == 2 and len(words[1]) == 2)
    return _CODES.get(words[0]) if is_one_name else None
