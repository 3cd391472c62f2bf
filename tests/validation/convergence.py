"""No result is confident and wrong, default times converge, and advice works."""

import numpy as np

from hard_cases import AT_DEFAULT_TIMES, KINDS, WAYS, shares, trial

CASES, MOST_SITES = 800, 200


def run():
    trials = [trial(number, MOST_SITES) for number in range(CASES)]
    print(f"{'':<18} converged   means profiles  worst  advice worked")
    for name in (*(kind.__name__ for kind in KINDS), *WAYS, "all"):
        own = [each for each in trials if name in (each.kind, each.way, "all")]
        means, profiles, worst = shares(own)
        followed = [each.advice_worked for each in own if not each.converged]
        counts = f"{len(own) - len(followed):4} /{len(own):4}", f"{sum(followed)} / {len(followed)}"
        print(f"{name:<18}{counts[0]} {means:7.1%} {profiles:8.1%} {worst:6.1f}  {counts[1]}")
    by_default = np.mean([each.converged for each in trials if each.way in AT_DEFAULT_TIMES])
    sound = means >= 0.92 and profiles >= 0.9 and worst < 6
    return sound and by_default >= 0.95 and np.mean(followed) >= 0.9
