import gc
import os
import signal

from hypothesis import settings

os.environ["MPLBACKEND"] = "agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and our subprocesses would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

LONGEST = ("test_fit", "test_exact", "test_pictures", "test_brownian", "test_cluster")


def pytest_collection_modifyitems(items):
    """With the longest files first, the workers finish together."""
    items.sort(key=lambda item: item.path.stem not in LONGEST)
    gc.freeze()  # or every full collection would walk all that has been imported
