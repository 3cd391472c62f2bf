import os
import platform
import sys
import warnings
from importlib import import_module

PARTS = {
    "suite": "suite",
    **dict.fromkeys(("threads", "options"), "options"),
    **dict.fromkeys(("replicas", "memory"), "replicas"),
    "released": "released",
    **dict.fromkeys(("scale", "client"), "scale"),
    **dict.fromkeys(("grid", "single", "theory", "workers", "floor"), "targets"),
    **{part: part for part in ("tracks", "boxes", "networks", "corners", "noise", "peer")},
}

chosen = sys.argv[1:] or list(PARTS)
if unknown := set(chosen) - set(PARTS):
    sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle BLAS threads spin, which counts as CPU time
warnings.filterwarnings("ignore", message=".*(not converged|rounding the pool|sideways|Site-wise)")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in chosen:
    print(f"\n== {part} ==", flush=True)
    getattr(import_module(f"benchmarks.{PARTS[part]}"), part)()
