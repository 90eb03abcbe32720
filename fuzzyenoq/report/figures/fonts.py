"""The fonts of figures: a small one that is quick to embed, and others for what it lacks."""

import os
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ft2font import FT2Font

USUAL = Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
COMMON_LETTERS = [*range(0x20, 0x100), *range(0x391, 0x3CA), *map(ord, "–−€≤≥…")]


@cache
def small_font() -> str:
    """The family of a cached copy of Matplotlib's usual font, with the common letters only.

    Each PDF cuts its font down anew, which for the whole font takes longer than the drawing.
    """
    path = Path(mpl.get_cachedir(), f"fuzzyenoq-{mpl.__version__}.ttf")
    if not _letters_of.__wrapped__(str(path)):
        from fontTools import subset

        options = subset.Options(layout_features=[], legacy_kern=True, glyph_names=True)
        options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
        font, cutter = subset.load_font(USUAL, options), subset.Subsetter(options)
        cutter.populate(unicodes=COMMON_LETTERS)
        cutter.subset(font)
        # Another process may be writing the same file.
        with font:
            font.save(draft := path.with_suffix(f".{os.getpid()}"))
        draft.replace(path)
    entry = font_manager.FontEntry(fname=str(path), name="fuzzyenoq", weight=400, size="scalable")
    font_manager.fontManager.ttflist.append(entry)
    return entry.name


def cover_letters(ax: Axes) -> None:
    """Give each text the fonts that it needs, and warn of letters that no font has."""
    legend = ax.get_legend()
    texts = [ax.xaxis.label, ax.yaxis.label, *ax.get_yticklabels()]
    for text in [*texts, *(legend.get_texts() if legend else ())]:
        if text.get_text().isascii():
            continue
        own = _letters_of(font_manager.findfont(text.get_fontproperties()))
        lacking = frozenset(x for x in text.get_text() if ord(x) not in own and x.isprintable())
        families, missing = _fonts_for(lacking)
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        if missing:
            warnings.warn(
                f"No installed font has the letters {missing}, so figures show boxes for them. "
                "Install one that does, such as a Noto Sans font for that script.",
                stacklevel=2,
            )


@cache
def _letters_of(path: str) -> frozenset[int]:
    # Some fonts are damaged, and some hold only bitmaps.
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(path)).scalable:
            return frozenset(font.get_charmap())
    return frozenset()


@cache
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], str]:
    """Font families for these letters, and the letters still missing."""
    families, missing = [], set(map(ord, letters))
    # Matplotlib's list is cached, and would miss a font that was installed on our advice.
    installed = sorted(font_manager.findSystemFonts(), key=_preference) if missing else []
    for path in (str(USUAL), *installed):
        if found := missing & _letters_of(path):
            font_manager.fontManager.addfont(path)
            families.append(FT2Font(path).family_name)
            if not (missing := missing - found):
                break
    return families, "".join(map(chr, sorted(missing)))


def _preference(path: str) -> tuple[bool, ...]:
    """Upright sans-serif fonts first, and among those TrueType, which PDF embeds best."""
    name = path.lower()
    styled = any(word in name for word in ("bold", "italic", "oblique", "light", "mono"))
    return styled, "serif" in name, not name.endswith(".ttf"), "sans" not in name
