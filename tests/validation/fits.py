"""How often a fit's intervals reach the truth, on simulated profiles seen through a microscope.

Every fit has a simulation and noise of its own, so the counts are binomial.
"""

import time
import warnings
from functools import partial

import numpy as np
from scipy.stats import binom

import motorjam as mj
import photographs
from photographs import (
    BINDING_CONSTANT,
    GAIN,
    JAM,
    YEAST,
    fit_cells,
    fit_titration,
    photograph,
    simulated,
)

REPEATS, RANDOM_FITS = 20, 60


def with_warnings(make, *args, **settings):
    """What `make` returns, and the messages of the warnings that it gave."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        made = make(*args, **settings)
    return made, [str(each.message) for each in caught if each.category is mj.MotorjamWarning]


def single(seed, noise=0.005, free=False, timed=True, **parameters):
    run = simulated(seed, **parameters)
    fixed = {} if free else {"Omega_D": parameters["Omega_D"]}
    profile = photograph(run.density, seed, noise, flip=seed % 2)
    result = mj.fit(profile, blur="0.1 um", fixed=fixed, duration=run.duration if timed else None)
    return result, parameters | {"K": run.K.item()}


def titrated(seed, kappa_inf):
    truth = {"kappa_inf": kappa_inf, "binding_constant": BINDING_CONSTANT}
    return fit_titration(photographs.titration(kappa_inf, seed)), truth


def joint(seed, noise, **truth):
    return fit_cells(photographs.cells(seed, noise, **truth)), truth


SMALL_POOL = {"alpha_inf": 0.6, "beta": 0.15, "omega_A_inf": 1e-3, "motor_count": 80}
# Each case: how it is made, what must be found, and what must be called undetermined.
CASES = {
    "LD-HD": (single, JAM, "K beta", ""),
    "LD-HD, own pool": (single, JAM | {"K_inf": 2.5, "kappa_inf": 3}, "K beta", ""),
    "LD-HD, 3% noise": (single, JAM | {"noise": 0.03}, "K beta", ""),
    "LD-HD, long, 0.1%": (single, JAM | {"noise": 0.001, "duration": 5e5}, "K beta", ""),
    "LD-HD, Omega_D free": (single, JAM | {"free": True}, "K beta Omega_D", ""),
    "LD-HD, low wall": (single, {"K_inf": 0.8, "Omega_D": 1, "beta": 0.25}, "K beta", ""),
    "LD-MC": (single, JAM | {"K_inf": 3, "beta": 0.8}, "K", "beta"),
    "LDs": (single, JAM | {"K_inf": 0.4, "beta": 0.3}, "", "K beta"),
    "titration, m = 0.4-3": (titrated, {"kappa_inf": 1.28}, "binding_constant kappa_inf", ""),
    "titration, m > 400": (titrated, {"kappa_inf": 0.001}, "binding_constant", "kappa_inf"),
    "4 lengths, 3% noise": (joint, YEAST | {"noise": 0.03}, "alpha_inf beta", ""),
    "4 lengths, 0.5% noise": (joint, YEAST | {"noise": 0.005}, "alpha_inf beta motor_count", ""),
    "4 lengths, small pool": (
        joint,
        SMALL_POOL | {"noise": 0.02},
        "beta motor_count",
        "alpha_inf",
    ),
}
WITHIN_A_TENTH = ("LD-HD", "LD-HD, own pool")


def coverage():
    print(f"{REPEATS} fits a case. Relative errors and coverage are in percent.")
    print(f"{'':<39}warned  undetermined  claimed     rms   worst  in 1 err  in 2 err")
    passed, pooled = True, []
    for number, (case, (make, settings, found, untold)) in enumerate(CASES.items()):
        made = [with_warnings(make, 100 * number + repeat, **settings) for repeat in range(REPEATS)]
        fits, warned = [fit for fit, _ in made], sum(bool(messages) for _, messages in made)
        passed &= warned < 0.1 * REPEATS
        for name in (*found.split(), *untold.split()):
            rows = [
                (fit[name] / true[name] - 1, fit[f"{name}_err"] / true[name]) for fit, true in fits
            ]
            miss, error = np.abs(np.array(rows).T)
            flagged = np.isinf(error).sum()
            line = f"{case:<22}{name:<17}{warned:>6}{flagged:>14}"
            if name in untold.split():
                # A one-sided tail of two errors may pass for a value, once in about forty fits.
                passed &= flagged >= REPEATS - 1
            else:
                passed &= flagged == 0 and (case not in WITHIN_A_TENTH or miss.max() < 0.1)
                passed &= np.sum(miss < 2 * error) >= binom.ppf(0.001, REPEATS, 0.9545)
                pooled.append(miss / error)
                sizes = (np.median(error), np.sqrt(np.mean(miss**2)), miss.max())
                line += " " + "".join(f"{100 * size:8.1f}" for size in sizes)
                line += "".join(f"{100 * np.mean(miss < k * error):10.0f}" for k in (1, 2))
            print(line, flush=True)
    one, two = (100 * np.mean(np.array(pooled) < k) for k in (1, 2))
    print(f"All: {one:.0f}% within one error (60 to 82), {two:.0f}% within two (90 or more)")
    return bool(passed and 60 <= one <= 82 and two >= 90)


def short_exposures():
    """Without `duration`, a fit may miss by four errors only if it warns, and many must not."""
    print("\nNo duration given       warned  undetermined  in 2 err  worst silent miss, in errors")
    passed, judged = True, 0
    exposures = [(400, 0.005), (400, 0.03), (4000, 0.01), (1500, 0.04)]
    for number, (duration, noise) in enumerate(exposures, 50):
        settings = JAM | {"duration": duration, "noise": noise, "timed": False}
        made = [with_warnings(single, 100 * number + n, **settings) for n in range(REPEATS)]
        silent = [fit for fit, messages in made if not messages]
        errors = np.array([[fit.K_err, fit.beta_err] for fit, _ in silent])
        z = np.abs([[fit.K - true["K"], fit.beta - true["beta"]] for fit, true in silent]) / errors
        within, worst = 100 * np.sum(z < 2) / max(z.size, 1), z.max(initial=0)
        line = f"{duration:>5} steps, {noise:.1%} noise{REPEATS - len(silent):>7}"
        print(f"{line}{np.isinf(errors).sum():>14}{within:>10.0f}{worst:>7.1f}", flush=True)
        passed, judged = passed and worst < 4, judged + len(silent)
    return passed and judged > REPEATS


def random_fit(seed):
    """A filament of 100 to 600 sites, with runs from 20 sites up or none; its noise; the truth."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    sites, enters, pooled = round(between(100, 600)), rng.random() < 0.5, rng.random() < 0.4
    Omega_D = 0 if enters and rng.random() < 0.5 else between(0.1, sites / 20)
    model = mj.Model(
        Omega_A_inf=between(0.05, 3) * (Omega_D or 0.2),
        Omega_D=Omega_D,
        alpha_inf=enters * between(0.03, 0.8),
        m=round(between(0.2, 2) * sites) / sites if pooled else np.inf,
        beta=between(0.005, 0.9),
    )
    density, noise = photographs.run(model, sites, seed).density, between(0.005, 0.04)
    blur = between(0.1, 0.2)
    profile = photograph(density, seed, noise, seed % 2, blur=blur, pixel=14, margin=80)
    fixed = {"gain": GAIN} if rng.random() < 0.5 else {}
    fixed |= {"Omega_D": Omega_D} if not Omega_D or rng.random() < 0.5 else {}
    free = ["alpha_inf"] * enters + ["motor_count"] * pooled
    result = mj.fit(profile, blur=f"{blur} um", free=free, fixed=fixed, duration=1e5)
    truth = {"beta": model.beta, "alpha_inf": model.alpha_inf, "motor_count": model.m * sites}
    return result, noise, truth | {"gain": GAIN, "length": sites * photographs.SITE}


def curves():
    """A simulation at the fitted values gives the fitted curve, unless the fit says otherwise.

    Each pixel must lie within twice the camera's noise, 3% of the peak for the theory, and three
    errors of that simulation.
    """
    misses, z, told, failed = [], [], 0, 0
    for seed in range(100, 100 + RANDOM_FITS):
        (result, noise, truth), messages = with_warnings(random_fit, seed)
        claimed = [name for name in truth if 0 < result.get(f"{name}_err", 0) < np.inf]
        z += [abs(result[name] - truth[name]) / result[f"{name}_err"] for name in claimed]
        if any("simulate" in message for message in messages):
            told += 1
            continue
        image, error = photographs.reproduced(result, 1000 + seed, 2e5)
        fitted = (result.fitted - result.background).values
        miss = np.abs(image - fitted)
        failed += np.any(miss > (2 * noise + 0.03) * fitted.max() + 3 * error)
        misses.append(100 * miss.max() / fitted.max())
    print(
        f"\nOf {RANDOM_FITS} random fits, {told} warn that simulate would differ, and {failed} "
        f"differ in silence.\nThe worst pixel of the others is {np.median(misses):.1f}% of the "
        f"peak away at the median, and {max(misses):.1f}% at most."
    )
    within = 100 * np.mean(np.less(z, 2))
    print(f"Of their {len(z)} finite errors, {within:.0f}% hold the truth within two (90 or more).")
    return failed == 0 and within >= 90 and told < 0.2 * RANDOM_FITS


def speed():
    """CPU seconds, side by side."""
    cells, series = photographs.cells(0, **YEAST), photographs.titration(1.28, 0)
    seconds = np.zeros(2)
    for _ in range(3):
        for index, fit in enumerate((partial(fit_cells, cells), partial(fit_titration, series))):
            start = time.process_time()
            fit()
            seconds[index] += (time.process_time() - start) / 3
    print("\nFour lengths take {:.1f} s to fit, and a titration of four {:.1f} s.".format(*seconds))


def run():
    passed = [coverage(), short_exposures(), curves()]
    speed()
    return all(passed)
