"""Every figure of the paper renders, without a warning that its layout has collapsed."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import motorjam as mj
from motorjam.figures import making


def run():
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("default", mj.MotorjamWarning)
        making.make((), Path(folder), quick=True, suffix="png", workers=None)
        return len(list(Path(folder).glob("*.png"))) == len(making.FIGURES)
