"""The indices of one output, with a verdict on whether to believe them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import stacked
from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.settings import MOST_SAMPLES
from fuzzyenoq.arrays import Array

# The widest 95% interval that counts as converged when the study sets no target.
DEFAULT_WIDTH = 0.15
# Tails are heavy when 1% of the samples carry more than this share of the variance.
HEAVY_SHARE = 0.5
# Or when one sample lies this many standard deviations out.
FAR_DEVIATIONS = 25
# Bootstrap intervals mean little when fewer samples than this, in effect, carry the variance.
FEWEST_CARRIERS = 100
# Total indices add up to 1 at least, so a lower sum means that the design missed the variation.
LEAST_TOTAL = 0.8
FIRST_PREFIX = 32
QUANTILES = {"min": 0, "p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95, "max": 1}


@dataclass(frozen=True)
class Diagnosis:
    indices: pd.DataFrame
    pairs: pd.DataFrame
    convergence: pd.DataFrame
    verdict: dict[str, Any]

    @property
    def converged(self) -> bool:
        return bool(self.verdict["verdict"] == "converged")


def diagnose(design: Design, raw: Array, resolution: float, scale: str) -> Diagnosis:
    """`resolution` is the variation that could be mere rounding."""
    constant = np.ptp(raw) <= resolution
    scale = "rank" if scale == "log" and raw.min() <= 0 else scale
    output = np.zeros(len(raw)) if constant else _rescaled(raw, scale, resolution)
    samples = len(raw) // design.block
    indices, pairs = design.indices(output)
    history = {samples: indices}
    while (size := min(history) // 2) >= min(FIRST_PREFIX, samples // 2):
        history[size] = design.bootstrapped(output[: size * design.block], resamples=20)
        if size == 1:
            break
    convergence = stacked(dict(sorted(history.items())), "samples")

    width = 2 * indices[["S1_conf", "ST_conf"]].to_numpy().max()
    drift = np.abs((indices[["S1", "ST"]] - history[samples // 2][["S1", "ST"]]).to_numpy()).max()
    tails, carriers = ("", 0.0) if constant else _tails(design, output)
    if constant:
        verdict, reason = "constant", f"It stays at {raw[0]:.6g}, so it has no indices."
    elif rarity := _rarity(design, raw, resolution, indices):
        verdict, reason = "not converged", rarity
    else:
        verdict, reason = _judge(design, raw, width, drift, tails, carriers)
    return Diagnosis(
        indices,
        pairs,
        convergence,
        {
            "verdict": verdict,
            "scale": scale,
            "widest_interval": width,
            "heavy_tails": bool(tails),
            "interaction_share": 0.0 if constant else np.clip(1 - indices["S1"].sum(), 0, 1),
            "reason": reason,
        },
    )


def _rescaled(raw: Array, scale: str, resolution: float) -> Array:
    if scale == "rank":
        # Values that differ only by rounding must share a rank.
        order = np.argsort(raw, kind="stable")
        step = np.minimum(resolution, 1e-10 * np.abs(raw[order][1:]))
        tier = np.r_[0, np.cumsum(np.diff(raw[order]) > step)]
        ranks = np.empty(len(raw))
        ranks[order] = pd.Series(tier).rank().to_numpy()
        return ranks
    return np.log(raw) if scale == "log" else raw


def _rarity(design: Design, raw: Array, resolution: float, indices: pd.DataFrame) -> str:
    """Narrow intervals prove nothing about an output that seldom moves. Why this is one, or ''."""
    base = design.independent(raw)
    moved = int((np.abs(base - np.median(base)) > resolution).sum())
    advice = "Use more samples, or ranges in which it varies more often."
    if moved < min(FEWEST_CARRIERS, len(base) // 4):
        return (
            f"It differs from {np.median(base):.6g} in only {moved} of {len(base):,} base samples, "
            f"too few to tell why. {advice}"
        )
    if (indices["ST"] + indices["ST_conf"]).sum() < LEAST_TOTAL:
        return (
            f"Its total indices add up to {indices['ST'].sum():.2f}, where 1 is the least. {advice}"
        )
    return ""


def _tails(design: Design, output: Array) -> tuple[str, float]:
    """The sign of heavy tails in words, or ''; and how many samples carry the variance."""
    scaled = output / np.abs(output).max()
    squares = (scaled - scaled.mean()) ** 2
    base = design.independent(squares)
    carriers = base.sum() ** 2 / max((base**2).sum(), np.finfo(float).tiny)
    share = np.sort(squares)[-max(len(squares) // 100, 1) :].sum() / squares.sum()
    farthest = np.sqrt(squares.max() / squares.mean())
    if share > HEAVY_SHARE:
        return f"1% of the samples carry {share:.0%} of the variance", carriers
    if farthest > FAR_DEVIATIONS:
        return f"one sample lies {farthest:.0f} standard deviations from the mean", carriers
    return "", carriers


def _judge(
    design: Design, raw: Array, width: float, drift: float, tails: str, carriers: float
) -> tuple[str, str]:
    allowed = design.settings.target_width or DEFAULT_WIDTH
    samples = len(raw) // design.block
    heavy = tails and samples >= FIRST_PREFIX
    precise = width <= allowed and drift <= allowed / 2 and samples >= FIRST_PREFIX
    if precise and not (heavy and carriers < FEWEST_CARRIERS):
        return "converged", f"Every interval is within ±{width / 2:.2g}."
    if heavy:
        return "not converged", (
            f"Heavy tails: {tails} (median {np.median(raw):,.6g}, extremes {raw.min():,.6g} and "
            f"{raw.max():,.6g}), so the indices are unreliable. "
            'Try its ranks, scale = "log", pawn = true, or narrower ranges.'
        )
    # Intervals narrow with the square root of the sample size.
    shortfall = max(width / allowed, 2 * drift / allowed, 1.2)
    needed = max(samples * 2 ** int(np.ceil(2 * np.log2(shortfall))), 8 * FIRST_PREFIX)
    advice = (
        f"samples = {needed}" if needed <= MOST_SAMPLES else 'scale = "rank", or a wider target'
    )
    return "not converged", (
        f"Intervals reach ±{width / 2:.2g} and the last doubling moved an index by {drift:.2g}, "
        f"where ±{allowed / 2:.2g} is wanted. Try {advice}."
    )


def distribution(sample: Array) -> tuple[dict[str, float], pd.DataFrame]:
    """Quantiles and the mean, and a histogram of the middle 98%, so that tails don't flatten it."""
    quantiles = np.quantile(sample, list(QUANTILES.values()))
    low, high = np.quantile(sample, [0.01, 0.99], method="nearest")
    if (sample == sample.round()).all() and high - low <= 60 and abs(high) < 1e9:
        edges = np.arange(low - 0.5, high + 1)
    else:
        margin = 0.0 if high - low > 1e-9 * abs(high) else 1e-3 * (abs(high) or 1.0)
        edges = np.linspace(low - margin, high + margin, 31)
    shares = np.histogram(sample, edges)[0] / len(sample)
    return (
        {**dict(zip(QUANTILES, quantiles, strict=True)), "mean": sample.mean()},
        pd.DataFrame({"left": edges[:-1], "right": edges[1:], "share": shares}),
    )
