"""Holds the product's claims about generated studies against the plain evaluator.

python tests/claim_checks.py FIRST_SEED COUNT
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from time import process_time
from typing import NamedTuple

import numpy as np
from oracles.plain_study import PlainStudy
from random_studies import random_study

import fuzzyenoq as fq

# A difference counts if it is above this share, and this many times the plain evaluator's error.
TOLERANCE, SAFETY = 3e-6, 5
# A rival policy must be this far inside each rule, since its worst case is only sampled.
CLEAR_ROOM = 2e-3
FALSE_CLAIMS = ("wrong value", "infeasible policy", "beaten bound", "false infeasibility", "crash")


class Verdict(NamedTuple):
    kind: str
    """One of FALSE_CLAIMS; or proved, unproved, unproved and beaten, infeasible or refused."""
    detail: str = ""


def verdict_on(seed):
    study = random_study(seed)
    coarse, fine, finest = (PlainStudy(study.arguments, study.cells, each) for each in (1, 2, 4))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            best = fq.solve(fq.Study(**study.arguments))
        except fq.FuzzyEnoqError as error:
            rivals = _rivals(coarse, study.arguments, None, seed)
            if "easible" in str(error) and not (fine.room(rivals) > CLEAR_ROOM).any():
                return Verdict("infeasible")
            is_claimed = "No policy is feasible" in str(error)
            return Verdict("false infeasibility" if is_claimed else "refused", str(error))
        return _verdict_on(best, study.arguments, (coarse, fine, finest), seed)


def _verdict_on(best, arguments, evaluators, seed):
    coarse, fine, finest = evaluators
    policy = {x: np.array([y], dtype=float) for x, y in best.policy.items() if x[0] != "y"}
    has_goals = "goals" in arguments["model"]

    def loss(plain, policies):
        return -plain.satisfaction(policies) if has_goals else plain.sign * plain.value(policies)

    def is_below(policies, level, direction=1):
        """Whether the loss is surely below the level; the finest grids confirm a suspicion."""
        for rough, plain in ((coarse, fine), (fine, finest)):
            value = loss(plain, policies)
            margin = TOLERANCE * abs(level) + SAFETY * abs(value - loss(rough, policies))
            if not direction * (level - value) > margin:
                return False
        return True

    claimed = -best.values["satisfaction"] if has_goals else coarse.sign * best.objective
    by_possibility = "possibility" in arguments["vagueness"].get("constraints", {})
    if fine.room(policy) < -(CLEAR_ROOM if by_possibility else 1e-6) > finest.room(policy):
        return Verdict("infeasible policy", f"{best.policy}: {finest.room(policy)}")
    # On a jump, the side is a matter of the last digits. So one of the two sides must agree.
    sides = (policy | {"T": policy["T"] * (1 + each)} for each in (0, 1e-9, -1e-9))
    if all(is_below(x, claimed) or is_below(x, claimed, -1) for x in sides):
        return Verdict("wrong value", f"{best.policy}: {claimed} for {loss(finest, policy)}")

    rivals = _rivals(coarse, arguments, policy, seed)
    losses = np.where(coarse.room(rivals) >= 0, loss(coarse, rivals), np.inf)
    bound = claimed if best.proved else -np.inf
    if best.objective_bound is not None:
        bound = coarse.sign * best.objective_bound
    for place in np.argsort(losses)[:2]:
        rival = {name: each[[place]] for name, each in rivals.items()}
        if losses[place] < claimed and _is_allowed(fine, rival) and is_below(rival, claimed):
            kind = "beaten bound" if is_below(rival, bound) else "unproved and beaten"
            return Verdict(kind, f"{best.policy}: {claimed}, but {rival}: {losses[place]}")
    return Verdict("proved" if best.proved else "unproved", "" if best.proved else best.proof)


def _is_allowed(plain, policy):
    """Also with a slightly longer or shorter cycle, which covers the gaps in the grid."""
    nearby = {name: np.repeat(each, 3) for name, each in policy.items()}
    nearby["T"] = nearby["T"] * (1 + 5 * CLEAR_ROOM * np.array([-1, 0, 1]))
    return (plain.room(nearby, points=1600) >= 0).all()


def _rivals(plain, arguments, best, seed, count=20):
    """Policies all over the bounds, and as many near the best one."""
    random, decisions, rivals = np.random.default_rng(seed), arguments["model"]["decisions"], {}
    longest = decisions["T"]["max"]
    longest = float(longest.partition("*")[0]) if isinstance(longest, str) else longest
    rivals["T"] = longest * np.geomspace(0.015, 0.98, count)
    for name, each in decisions.items():
        if each.get("integer"):
            rivals[name] = random.integers(each["min"], each["max"] + 1, count).astype(float)
        elif each.get("each"):
            for item, own in arguments["items"].items():
                rivals[f"{name}[{item}]"] = own["d"] * longest * random.uniform(0.01, 0.1, count)
        elif name != "T":
            rivals[name] = rivals["T"] * random.random(count)
    for name, values in rivals.items() if best else ():
        steps = 10 ** random.uniform(-2.5, -0.5, count) * random.choice([-1, 1], count)
        near = best[name] * (1 + steps * (random.random(count) < 0.7))
        is_whole = decisions.get(name, {}).get("integer")
        # Half of the far ones differ from the best policy in T alone.
        far = values if name == "T" else np.where(np.arange(count) % 2, values, best[name])
        rivals[name] = np.r_[far, near.round() if is_whole else near]
    return rivals


def _timed(seed):
    start = process_time()
    try:
        verdict = verdict_on(seed)
    except Exception as error:
        verdict = Verdict("crash", repr(error))
    return verdict, process_time() - start


def main(first, count):
    counts, seeds = Counter(), range(first, first + count)
    with ProcessPoolExecutor() as pool:
        for seed, (verdict, seconds) in zip(seeds, pool.map(_timed, seeds), strict=True):
            counts[verdict.kind] += 1
            if verdict.kind not in ("proved", "unproved", "infeasible") or seconds > 15:
                features = " ".join(random_study(seed).features)
                print(
                    f"{seed} ({features}; {seconds:.0f} s): {verdict.kind}: {verdict.detail}",
                    flush=True,
                )
    print(dict(counts.most_common()))
    return any(counts[kind] for kind in FALSE_CLAIMS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
