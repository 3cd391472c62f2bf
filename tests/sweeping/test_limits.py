"""Input past each stated limit is refused before anything large is built."""

import subprocess
import sys

MODEL = "[model]\nOmega_D = 1\nbeta = 1\n"
RANGE = "{{ linear = [1, {}], num = {} }}".format
ASSAY = """[assay]
speed = "3 um/min"
run_length = "12 um"
landing_rate = "20 /(nM um min)"
end_detachment = "1 /s"
motors = "1 nM"
tubulin = "2 nM"
length = { linear = ["1 um", "2 um"], num = 10000 }
site_length = { linear = ["4 nm", "8 nm"], num = 10000 }
"""
FILES = [
    (f"{MODEL}K_inf{'.a' * 40_000} = 1", "dotted too deeply"),
    ("[model" + """ . 'a' . "b" """ * 40_000 + "]", "dotted too deeply"),
    (f"{MODEL}K_inf = {'[' * 40_000}", "nested too deeply"),
    (f"{MODEL}K_inf = [{'1, ' * 1_000_001}]", "1,000,000 values on one axis"),
    (f"{MODEL}K_inf = [" + f"[{'1, ' * 900_000}], " * 4 + "]", "3,000,000 values"),
    ("a = 1\n" * 1_000_000, "100,000 keys"),
    ("\n" * 4_000_000, "3,000,000 lines"),
    (f"{MODEL}K_inf = {RANGE(2, 1e9)}", "limit is 1,000,000"),
    (f"{MODEL}K_inf = {RANGE(2, 1e5)}\nm = {RANGE(2, 1e4)}", "limit is 100,000,000"),
    (f"{MODEL}K_inf = {RANGE(2, 1e4)}\nm = {RANGE(1e15, 1e4)}", "motors in a pool"),
    (f"{MODEL}K_inf = {RANGE(1e31, 1e4)}\nm = {RANGE(2, 1e4)}", "limit is 1e+30"),
    (f"{MODEL}K_inf = 1\nm = {RANGE(1e5, 1e5)}\n[box]\nsize = [50, 1]", "10,000,000"),
    (f"{MODEL}K_inf = 1\n[run]\nsites = 1e8", "limit is 10,000,000"),
    (f"{MODEL}K_inf = 1\n[run]\nsites = {RANGE(1e7, 1e5)}", "500,000,000 positions"),
    (ASSAY, "500,000,000 positions"),
    (f"{MODEL}K_inf = 1\n[run]\nreplicas = 1e7", "limit is 1,000,000"),
    (f"{MODEL}K_inf = 1\n[run]\nduration = 1e16", "limit is 1e+15"),
]

# The caps are far above what the refusals need, and far below what the work would.
SCRIPT = """
import resource, sys, motorjam as mj
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
model = dict(Omega_D=1, beta=1, K_inf=1)
lattices = dict(log=[1e3, 1e7], num=40)
calls = [lambda file=file: mj.sweep(file, store="store") for file in sys.argv[1:]] + [
    lambda: mj.sweep({"model": model | {"K_inf": range(10**12)}}),
    lambda: mj.sweep({"model": model, "run": {"sites": 10**7, "replicas": 100}}),
    lambda: mj.sweep({"model": model, "run": {"sites": lattices}}),
    lambda: mj.sweep({"model": model, "run": {"sites": lattices}}, store="store"),
    lambda: mj.kymograph(mj.Model(**model), sites=10**4, frames=10**6),
]
for call in calls:
    try:
        call()
    except (mj.InputError, MemoryError) as error:
        print(repr(str(error)))
"""


def test_each_limit_is_checked_before_the_work(tmp_path):
    files = [tmp_path / f"{number}.toml" for number in range(len(FILES) + 1)]
    for file, (text, _) in zip(files, FILES, strict=False):
        file.write_text(text)
    with files[-1].open("wb") as sparse:
        sparse.truncate(10**10)
    ran = subprocess.run(
        [sys.executable, "-c", SCRIPT, *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stderr == ""
    expected = [cause for _, cause in FILES]
    expected += [
        "100,000,000 bytes",
        "limit is 1,000,000",
        "give the sweep a store",
        "give the sweep a store",
        "40 lattices of up to 10000000 sites needs about 13 GB",
        "lower frames",
    ]
    for message, cause in zip(ran.stdout.splitlines(), expected, strict=True):
        assert cause in message
    assert not (tmp_path / "store").exists()
