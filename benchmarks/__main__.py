import os
import platform
import sys
import warnings
from importlib import import_module

PARTS = (
    "grid",
    "single",
    "boxes",
    "theory",
    "workers",
    "corners",
    "noise",
    "scale",
    "floor",
    "peer",
)

chosen = sys.argv[1:] or PARTS
if unknown := set(chosen) - set(PARTS):
    sys.exit(f"no such part: {', '.join(unknown)}; choose from {', '.join(PARTS)}")
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle BLAS threads spin, which counts as CPU time
warnings.filterwarnings("ignore", message=".*(not converged|rounding the pool)")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in chosen:
    module = "benchmarks." + (part if part in ("corners", "noise", "scale", "peer") else "targets")
    print(f"\n== {part} ==", flush=True)
    getattr(import_module(module), part)()
