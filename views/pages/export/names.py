"""File names that every system takes, whatever the text they are made from."""

import re
import unicodedata

from ...state.visitor import Fit

_MOST_BYTES = 60


def safe(text: str) -> str:
    """Letters, digits and single hyphens, so no folder, no ending and no hidden file."""
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", text).lower())
    return "-".join(words).encode()[:_MOST_BYTES].decode(errors="ignore").strip("-")


def stem(fit: Fit | None) -> str:
    """It starts with a word of ours, and so is never one of Windows' reserved names."""
    return "simulation" if fit is None else f"fit-{fit.number}-{safe(fit.name)}".rstrip("-")


def result_file(fit: Fit) -> str:
    return f"{stem(fit)}.nc"
