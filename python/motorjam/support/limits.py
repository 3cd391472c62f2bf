"""Limits on input, all far above real use. Past them, work is refused before it starts."""

LARGEST_VALUE = 1e30
"""Of any parameter. With `SMALLEST_SCALE`, it keeps products of rates finite."""

SMALLEST_SCALE = 1e-30
"""Of a parameter that must be positive, such as Omega_D or a length."""

MAX_SITES = 10_000_000
"""On the filaments of one simulation together, with the room that footprints take between them."""

MAX_POPULATION_SITES = 10**12
"""The same in theory, which only counts them."""

MAX_FILAMENTS = 1_000_000
MAX_NETWORK_FILAMENTS = 100_000
"""Listed in a network, whose theory solves for all junctions at once."""

MAX_AVERAGED_LENGTH = 1_000_000
"""Of a filament with a tip in `simulate`, which keeps 500 bytes for each site."""

MAX_POOL_MOTORS = 10**15
"""A well-mixed pool is a counter, which must be exact in a double."""

MAX_BOX_MOTORS = 10_000_000
"""Each motor in a box has a position, at about 50 bytes."""

MAX_BOX_FILAMENTS = 10_000
MAX_BOX_EDGE = 10**9
"""In site lengths, with a `center` or in site-wise theory. A double must place a disk there."""

MAX_SITE_WISE_SITES = 100_000
"""Without copies, which cost nothing."""

MAX_SITE_WISE_FILAMENTS = 200
"""In a box, where each feels every other."""

MAX_TIME = 1e15
"""Of a burn-in or a duration, in units of 1/p."""

MAX_CHANGES = 1000
"""Of the model, in one run."""

MAX_WORKERS = 1024
MAX_SEED = 2**63 - 1
MAX_POINTS = 100_000_000
MAX_AXIS_LENGTH = 1_000_000
MAX_VALUES_IN_MEMORY = 500_000_000
"""In a result that has no store to go to: 4 GB."""

MAX_PROFILE_VALUES = MAX_VALUES_IN_MEMORY // 10
"""Over filaments, times and sites in one model's result. Working it out takes several copies."""

MAX_VALUES_LOADED = 10_000_000
"""A stored result of up to 80 MB is loaded, and a larger one is lazy."""
