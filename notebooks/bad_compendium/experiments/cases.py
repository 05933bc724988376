"""Which labelled series an experiment runs on. A case is only a name, so it is cheap to send and to hash."""

from collections.abc import Callable
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from bad_compendium import datasets
from bad_compendium.datasets import Entity
from bad_compendium.generator import generate

SERIES = ("Temp", "Taxi", "Latency")
TITLES = {
    "smd": "SMD",
    "smap": "SMAP",
    "nab": "NAB",
    "ucr": "UCR",
    "wsd": "WSD",
    "jumpstarter": "JumpStarter",
    "batadal": "BATADAL",
    "pbad": "PBAD",
    "generated": "Synthetic",
}
# The sets that the paper does not use, and their entities.
FURTHER: dict[str, Callable[[], list[str]]] = {
    "ucr": datasets.ucr_names,
    "wsd": datasets.wsd_names,
    "jumpstarter": datasets.jumpstarter_services,
    "batadal": lambda: ["C-Town"],
}

Has = Callable[[str], bool]


class Case(NamedTuple):
    source: str  # a key of TITLES
    name: str

    @property
    def data(self) -> str:
        """The row of a table that this case counts towards."""
        return self.name if self.name in SERIES else TITLES[self.source]


def devices(has: Has, full: bool, every: int = 1) -> list[Case]:
    """SMD's machines and SMAP's channels: each `every`-th in the full profile, and else one of each."""
    on_offer = datasets.smd_machines() if has("smd") else []
    channels = datasets.smap_channels() if has("smap") else []
    # Asking for a machine downloads it, so the quick profile asks only until it has one.
    machines = (m for m in on_offer[:: every if full else 1] if has(f"smd/{m}"))
    chosen = [Case("smd", m) for m in islice(machines, None if full else 1)]
    return chosen + [Case("smap", c) for c in (channels[::every] if full else channels[:1])]


def series(has: Has, full: bool, sources: tuple[str, ...] = ("pbad", "nab")) -> list[Case]:
    """The paper's public series, or Taxi alone. PBAD's copies differ from NAB's, so both are scored."""
    return [
        Case(source, name) for source in sources if has(source) for name in (SERIES if full else ["Taxi"])
    ]


def nab(has: Has, full: bool, every: int = 1) -> list[Case]:
    """NAB's real series with a label, or Taxi alone."""
    if not has("nab"):
        return []
    names = datasets.nab_names()[::every] if full else [datasets.NAB_NAMES["Taxi"]]
    return [Case("nab", name) for name in names]


def further(has: Has, full: bool) -> list[Case]:
    """UCR, WSD, JumpStarter and BATADAL. The quick profile neither downloads nor scores them."""
    return [
        Case(source, name) for source, names in FURTHER.items() if full and has(source) for name in names()
    ]


def benchmarks(has: Has, full: bool) -> list[Case]:
    """The cases of the strict table, or synthetic devices if there is no data."""
    return devices(has, full) + nab(has, full) + further(has, full) or synthetic()


def synthetic(n: int = 2) -> list[Case]:
    """Devices of the generated network with a fault that shows without their neighbours."""
    faults = generate().faults
    return [Case("generated", name) for name in faults.device[faults.kind != "broken relation"][:n]]


def sources(cases: list[Case]) -> list[str]:
    """The data sets that a cache must watch."""
    return sorted({case.source for case in cases} - {"generated"})


@lru_cache(maxsize=1)
def load(case: Case) -> Entity:
    if case.source != "generated":
        return getattr(datasets, case.source)(case.name)
    network = generate()
    frame, labels = network[case.name].ffill().bfill(), network.labels[case.name].to_numpy()
    half = len(frame) // 2  # faults lie in the second half
    return Entity(case.name, frame.iloc[half:], labels[half:], frame.iloc[:half])
