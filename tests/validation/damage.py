"""Every file and folder of a store is lost, emptied and cut short in turn."""

import shutil
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import motorjam as mj
from motorjam.sweeping.store.damage import find_damage
from motorjam.sweeping.store.folder import Store
from stores import released
from sweeping.test_damage import harms, mend_each


def run():
    with TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        file, store = released(folder, 1, "box")[0], folder / "new.zarr"
        mj.sweep(file, store=store)
        cases = _cases(store)
        mend_each(file, store, cases)
        print(f"A new store of boxes: {len(cases)} harms, each found and mended.", flush=True)

        file, store = released(folder, 1, "box")
        cases = _cases(store)
        for harm, path in cases:
            harm(path)
            assert find_damage(Store(store)).faults, path
            assert (mj.sweep(file, store=store).status == 1).all()
            assert not find_damage(Store(store)).faults, path
            shutil.rmtree(store)  # the repair has upgraded it
            released(folder, 1, "box")
        print(f"A store of format 1: {len(cases)} harms, each found and mended.")
    return True


def _cases(store):
    return list(harms(store, sorted(path.name for path in store.iterdir() if path.is_dir())))
