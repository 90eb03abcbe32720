"""Different spellings of one name: θ and theta, the micro sign and mu, t₁ and t1."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip(f"{_SMALL} {_CAPITAL}".split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
"""The letter of each name that LaTeX has."""
# Greek and Cyrillic letters that print as Latin ones.
_TWINS = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧοАВЕКМНОРСТХаеорсух", "ABEZHIKMNOPTXoABEKMHOPCTXaeopcyx")
_SPELLED = str.maketrans({letter: name for name, letter in GREEK.items()})
NAME = re.compile(r"(?<![\w.])[^\W\d²³][^\W²³]*")


def skeleton(name: str) -> str:
    """What all the spellings of a name have in common.

    >>> skeleton("θ₁"), skeleton("µ") == skeleton("μ")
    ('theta1', True)
    """
    return unicodedata.normalize("NFKC", name).translate(_TWINS).translate(_SPELLED)


def other_spellings(used: Iterable[str], defined: Collection[str]) -> dict[str, str]:
    """For each name that is not defined, the one defined name that is only spelled differently."""
    alike: dict[str, list[str]] = {}
    for name in defined:
        alike.setdefault(skeleton(name), []).append(name)
    found = {name: alike.get(skeleton(name), []) for name in used if name not in defined}
    return {name: names[0] for name, names in sorted(found.items()) if len(names) == 1}


def respelled_formula(text: str, spellings: Mapping[str, str]) -> str:
    return NAME.sub(lambda name: spellings.get(name[0], name[0]), text)
