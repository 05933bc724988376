"""reports/README.md, the reproduction report, from whatever tables a run has written."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import joblib
import pandas as pd

from bad_compendium.cache import LIBRARIES
from bad_compendium.claims import accuracy, efficiency, layout, network, rules
from bad_compendium.experiments.point_adjust import PBAD
from bad_compendium.run import Run
from bad_compendium.tables import Table

OPENING = """\
# Reproduction report

Which claims of *Efficient pattern-based anomaly detection in a network of multivariate devices*
(Feremans, Cule and Goethals) hold in this independent implementation?"""
FULL = "`make paper` wrote this page from the tables of its run."
QUICK = """\
**This run used the quick profile: a sample of the data and of the grid. Its verdicts show that the
pipeline works and are not findings. `make paper` runs everything.**"""
FAIRNESS = """\
The authors' code and grid were not available to us, and the paper can be read in more than one way
(`docs/method.md` gives our readings). *Not reproduced* says that our implementation did not show the
claim. It does not say that their number is wrong: F1 moves a long way with choices that the paper
leaves open. We choose each entity's best setting, which favours the paper, and our grid is
small, which may not. Nor does *reproduced* say that we matched a number: any score above the
paper's counts, also where random scores do as well. The paper's times are from its authors' laptop."""
LABELS = """\
F1 is the paper's point-adjust F1. On Temp, Taxi and Latency it uses the labels of the authors' earlier
PBAD paper, with unlabelled rows counted as normal. Table 4 also has two other readings."""
STRICT = """\
Point-adjust F1 can be high for random scores, so meeting a number above says little about a detector.
This is mean VUS-PR with one setting per method, fitted on the scored series (self) or on the training
split. The full profile adds four sets that the paper does not use: UCR, WSD, JumpStarter and BATADAL.
On/off columns are left out for every method but BAD, BAD-FPOF and NearestPattern. NearestPattern is this
project's detector. It was designed on half of these entities, and on BATADAL, which has only one."""
DATA = {
    "NAB": "Numenta Anomaly Benchmark (Lavin and Ahmad 2015)",
    "PBAD": "Temp, Taxi and Latency as labelled by Feremans et al. (2019)",
    "SMD": "Server Machine Dataset (Su et al. 2019), which has 28 machines",
    "SMAP": "NASA JPL (Hundman et al. 2018), which has 54 channels",
    "UCR": "40 of the 250 series of the UCR Anomaly Archive (Wu and Keogh 2021)",
    "WSD": "40 of 210 indicators of web services (Zhang et al. 2022)",
    "JumpStarter": "15 of 30 online services (Ma et al. 2021)",
    "BATADAL": "a simulated water network under attack (Taormina et al. 2018)",
    "Los-loop": "road sensors and their adjacency (Zhao et al. 2019)",
    "PetShop": "microservices and their call graph (Hardt et al.)",
    "Synthetic": "this project's seeded generator",
}


def verdicts(run: Run) -> pd.DataFrame:
    """A row for each claim of the paper."""
    claims = [*accuracy.claims(), *efficiency.claims(), *network.claims()]
    rows = [(c.section, c.text, c.paper, *c.judge(run.load), c.table) for c in claims]
    return pd.DataFrame(rows, columns=["where", "claim", "paper", "ours", "verdict", "table"])


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    return claims.groupby("verdict").size().reindex(list(rules.VERDICTS), fill_value=0).to_frame("claims")


def write(run: Run, claims: pd.DataFrame) -> None:
    counts = ", ".join(f"{n} {verdict}" for verdict, n in tally(claims).claims.items())
    parts = [
        OPENING,
        FULL if run.full else QUICK,
        f"Of {len(claims)} claims: {counts}.",
        FAIRNESS,
        *_nearest_choice(run),
        "## The claims",
        LABELS,
        _claims(run, claims),
        "## The rule",
        rules.RULES,
        *_strict(run),
        "## Data",
        _data(run),
        "The four Water series and the broadcasting network are not available. Sources: `data/README.md`.",
        "## Versions and hardware",
        _machine(),
        *_contents(run),
    ]
    run.write("reports/README.md", "\n\n".join(part.strip() for part in parts) + "\n")


def _exists(run: Run, table: str) -> bool:
    return (run.out / f"reports/tables/{table}.md").is_file()


def _load(run: Run, name: str, *columns: str) -> pd.DataFrame:
    """A table that has these columns, with no rows if it is missing or damaged."""
    with suppress(ValueError):
        if (table := run.load(name)) is not None and set(columns) <= set(table):
            return table
    return pd.DataFrame(columns=list(columns))


def _nearest_choice(run: Run) -> list[str]:
    table = _load(run, "open_choices", "method", "choice", "gap")
    tried = table[table.method == "BAD"].dropna(subset="gap").sort_values("gap")
    if tried.empty:
        return []
    nearest = tried.iloc[0]
    reached = ", ".join(
        f"{f1:.3f} on {data}" for data, f1 in nearest.drop(["method", "choice", "gap"]).items()
    )
    return [
        f"We tried [{len(tried)} ways to make those open choices](tables/open_choices.md). The nearest to "
        f"the paper for BAD is *{nearest.choice}*, with {reached}. "
        "The verdicts keep to one grid for all methods."
    ]


def _claims(run: Run, claims: pd.DataFrame) -> str:
    head, rule, *rows = Table(claims.drop(columns="table")).markdown().splitlines()
    links = [f"[table](tables/{name}.md)" if _exists(run, name) else "" for name in claims.table]
    lines = [f"{head} evidence |", re.sub("-+", "---", f"{rule} - |")]
    lines += [f"{row} {link} |" for row, link in zip(rows, links, strict=True)]
    return re.sub(" +", " ", "\n".join(lines))  # sentences are too long for aligned columns


def _strict(run: Run) -> list[str]:
    table = _load(run, "table_5_strict", "data", "fitted on", "method", "VUS-PR")
    if table.empty:
        return []
    more = "[Table 5](tables/table_5_strict.md) has intervals and three more metrics."
    return ["## Under a strict metric", f"{STRICT} {more}", layout.one_metric(table, "VUS-PR").markdown()]


def _data(run: Run) -> str:
    """What the tables show to have been used, rather than what is on the disk now."""
    entities = _load(run, "strict_by_entity", "data", "entity").groupby("data").entity.nunique()
    used = {data: f"{n} scored" for data, n in entities.items()}
    labelled = _load(run, "table_4_point_adjust", "data", "labels")
    if names := list(labelled.data[labelled.labels == PBAD].unique()):
        used["PBAD"] = ", ".join(names)
    for name in _load(run, "table_3_similarity", "data").data.unique():
        used["Synthetic" if rules.only_synthetic([name]) else name] = "as a network"
    rows = [(name, source, used.get(name, "left out")) for name, source in DATA.items()]
    return Table(pd.DataFrame(rows, columns=["data", "source", "in this run"])).markdown()


def _machine() -> str:
    processor, memory, libraries = platform.processor() or platform.machine(), "", []
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        memory = f", {os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GB of memory"
    for name in ("bad-compendium", *LIBRARIES):
        with suppress(PackageNotFoundError):
            libraries.append(f"{name} {version(name)}")
    return (
        f"{processor}, {joblib.cpu_count()} cores{memory}, {platform.system()}.\n\n"
        f"Python {platform.python_version()}, {', '.join(libraries)}."
    )


def _contents(run: Run) -> list[str]:
    """Links to all results, the paper's numbered ones first."""
    notebooks = {path.name for path in (run.out / "reports/notebooks").glob("*.ipynb")}
    if notebooks:  # this page is written by the last to run, whose copy is saved afterwards
        notebooks.add("09_verdicts.ipynb")
    found = {
        "Tables": [f"tables/{path.name}" for path in (run.out / "reports/tables").glob("*.md")],
        "Figures": [f"../figures/{path.name}" for path in (run.out / "figures").glob("*.png")],
        "Executed notebooks": [f"notebooks/{name}" for name in notebooks],
    }
    parts = []
    for title, paths in found.items():
        lines = [
            f"- [{Path(path).stem.replace('_', ' ')}]({path})"
            + (f" ([CSV]({path.removesuffix('md')}csv))" if title == "Tables" else "")
            for path in sorted(paths, key=lambda path: (not re.search(r"/(table|figure)_\d", path), path))
        ]
        parts += [f"## {title}", "\n".join(lines) or "None in this run."]
    return parts
