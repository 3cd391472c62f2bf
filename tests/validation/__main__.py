import sys
from importlib import import_module

CHECKS = (
    "slow",
    "brownian",
    "convergence",
    "coverage",
    "replicas",
    "tracks",
    "defaults",
    "theory_in_box",
    "site_wise",
    "captions",
    "fits",
    "damage",
    "pictures",
)

chosen = sys.argv[1:] or CHECKS
if unknown := set(chosen) - set(CHECKS):
    sys.exit(f"no such check: {', '.join(unknown)}; choose from {', '.join(CHECKS)}")
failed = []
for name in chosen:
    print(f"\n== {name} ==", flush=True)
    if not import_module(f"validation.{name}").run():
        failed.append(name)
print(f"\n{len(chosen) - len(failed)} passed, {len(failed)} failed", *failed)
sys.exit(bool(failed))
