"""Fonts for names in any script."""

from pathlib import Path

from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.ft2font import FaceFlags, FT2Font

OWN = "DejaVu Sans"  # comes with Matplotlib, so every machine draws the same; it has Greek


def cover(text: str) -> tuple[list[str], set[str]]:
    """The installed font families that `text` needs beside our own, and the letters left over."""
    own = FT2Font(font_manager.findfont(OWN))
    missing = {c for c in text if c.isprintable() and not own.get_char_index(ord(c))}
    families = []
    # Not from Matplotlib's list, which lacks the fonts installed since it was made.
    paths = font_manager.findSystemFonts() if missing else []
    for path in sorted(paths, key=_plainest_first):
        try:
            font = FT2Font(path)
            found = {letter for letter in missing if font.get_char_index(ord(letter))}
            if found and FaceFlags.SCALABLE in font.face_flags:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= found
        except (OSError, RuntimeError, NotImplementedError):  # a font that cannot be read
            continue
        if not missing:
            break
    return families, missing


def in_latin_letters(letter: str) -> str:
    return anyascii(letter) or f"(U+{ord(letter):04X})"


def _plainest_first(path: str) -> tuple[bool, bool, str]:
    name = Path(path).stem.lower()
    return any(word in name for word in ("bold", "italic", "oblique")), "sans" not in name, path
