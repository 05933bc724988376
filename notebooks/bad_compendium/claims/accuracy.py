"""The paper's claims about how well anomalies are found."""

from functools import partial

import pandas as pd

from bad_compendium.claims import rules
from bad_compendium.claims.layout import average_ranks
from bad_compendium.claims.published import ENTITIES, NEURAL, PUBLIC, TABLE_4, WATER
from bad_compendium.claims.rules import Claim, Finding, Untestable
from bad_compendium.experiments.cases import SERIES
from bad_compendium.experiments.point_adjust import OWN, PBAD

TABLE = "table_4_point_adjust"
NO_WATER = "The four Water series are proprietary."


def claims() -> list[Claim]:
    public, neural = TABLE_4.loc[PUBLIC].mean(), NEURAL["SMD"]
    return [
        Claim("abstract", "BAD's mean F1 on nine data sets", f"{TABLE_4.BAD.mean():.2f}", "", NO_WATER),
        Claim(
            "abstract",
            "BAD beats IsoForest, the best baseline overall (on the five public sets)",
            f"mean F1 {public['BAD']:.3f} against {public['IsoForest']:.3f}, ahead on all",
            TABLE,
            partial(_ahead, ["BAD"], "IsoForest", PUBLIC),
        ),
        *(
            Claim("Table 4", f"F1 of {method} on {data}", f"{f1:.3f}", TABLE, partial(_f1, method, data))
            for method in ("BAD", "BAD-FPOF")
            for data, f1 in TABLE_4.loc[PUBLIC, method].items()
        ),
        Claim("Table 4", "F1 of BAD on Water 1 to 4", ", ".join(map(str, TABLE_4.BAD[WATER])), "", NO_WATER),
        Claim(
            "6.4.5",
            "BAD has the best average rank on univariate data (on the three public series)",
            "1.6 on seven series, 1.0 on these",
            TABLE,
            _rank,
        ),
        Claim(
            "6.4.5",
            "BAD and BAD-FPOF beat IsoForest on multivariate data",
            "on SMD and SMAP",
            TABLE,
            partial(_ahead, ["BAD", "BAD-FPOF"], "IsoForest", list(ENTITIES)),
        ),
        Claim(
            "6.4.5",
            "On SMD, BAD is above the quoted F1 of OmniAnomaly and USAD",
            f"{TABLE_4.BAD['SMD']} against {neural['OmniAnomaly']} and {neural['USAD']}",
            TABLE,
            _neural,
        ),
        Claim(
            "Table 4",
            "The forest is a more accurate scorer than FPOF",
            "on all nine data sets",
            TABLE,
            partial(_ahead, ["BAD"], "BAD-FPOF", PUBLIC),
        ),
        Claim(
            "3.4.1", "The forest scores a window high if few patterns occur", "no number", "forest", _forest
        ),
        Claim(
            "6.4.7",
            "BAD-FPOF points at the sensors that are labelled on SMD (weaker form: better than chance)",
            "high correspondence, in a figure",
            "localisation",
            _localisation,
        ),
    ]


def scores(table: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, bool]:
    """Our F1 by data set and method, and whether some data sets or entities are lacking."""
    wanted = table["labels"].isin([PBAD, OWN]) & table["data"].isin(names)
    rows = rules.some(table[wanted], names[0] if len(names) == 1 else "The data of this claim")
    share = rows["entities"] / rows["data"].map(lambda data: ENTITIES.get(data, 1))
    if not (share >= 0.5).any():
        raise Untestable("Under half of the entities were scored in this run.")
    f1 = rows[share >= 0.5].pivot(index="data", columns="method", values="f1").round(3)
    return f1.reindex([name for name in names if name in f1.index]), len(f1) < len(names) or share.min() < 1


def _f1(method: str, data: str, table: pd.DataFrame) -> Finding:
    f1, limited = scores(table, [data])
    ours = f1.at[data, method]
    scored = table["entities"][table["data"] == data].max()
    over = f" over {scored:.0f} of {ENTITIES[data]} entities" if limited else ""
    verdict = rules.at_best_partly(rules.score(ours, TABLE_4.at[data, method]), limited)
    return Finding(f"{ours:.3f}{over}; random scores get {f1.at[data, 'Random']:.3f}", verdict)


def _ahead(methods: list[str], rival: str, names: list[str], table: pd.DataFrame) -> Finding:
    f1, limited = scores(table, names)
    if 2 * len(f1) < len(names):
        raise Untestable("Under half of the data sets were scored in this run.")
    wins = f1[methods].gt(f1[rival], axis=0)
    parts = [
        f"{m} {f1[m].mean():.3f} against {f1[rival].mean():.3f}, ahead on {wins[m].sum()} of {len(f1)}"
        for m in methods
    ]
    return Finding("; ".join(parts), rules.at_best_partly(rules.comparison(wins.to_numpy().flat), limited))


def _rank(table: pd.DataFrame) -> Finding:
    if len(scores(table, list(SERIES))[0]) < len(SERIES):
        raise Untestable("Not all three public series were scored in this run.")
    found = [(labels, rank) for kind, labels, _, rank in average_ranks(table) if kind == "univariate"]
    leads = [rank["BAD"] < rank.drop("BAD").min() for _, rank in found]
    rank = dict(found)[PBAD]
    ours = f"{rank['BAD']:.1f}, and {rank.drop('BAD').idxmin()} has {rank.drop('BAD').min():.1f}"
    ours += f"; first under {sum(leads)} of {len(leads)} readings of the labels"
    return Finding(ours, rules.comparison(leads))


def _neural(table: pd.DataFrame) -> Finding:
    f1, limited = scores(table, ["SMD"])
    verdict = rules.comparison(f1.at["SMD", "BAD"] > quoted for quoted in NEURAL["SMD"].values())
    return Finding(f"{f1.at['SMD', 'BAD']:.3f}", rules.at_best_partly(verdict, limited))


def _forest(table: pd.DataFrame) -> Finding:
    r = table["r with patterns matched"].dropna()
    verdict = rules.at_best_partly(rules.comparison(r < 0), rules.only_synthetic(table["data"]))
    ours = f"scikit-learn's forest does so in {(r < 0).sum()} of {len(r)} runs"
    return Finding(
        f"{ours}; its correlation with the patterns matched is {r.median():+.2f} (median)", verdict
    )


def _localisation(table: pd.DataFrame) -> Finding:
    rows = rules.some(table[(table["data"] == "SMD") & (table["fitted on"] == "self")], "SMD")
    ap = rows.set_index("method")["average precision"].round(2)
    ours = f"average precision {ap['BAD-FPOF']:.2f} over {rows['events'].max()} events"
    ours += f"; chance gets {ap['chance']:.2f} and z-scores {ap['z-score']:.2f}"
    # Beating chance is a weaker claim than the paper's "high correspondence".
    verdict = rules.comparison([ap["BAD-FPOF"] > ap["chance"]])
    return Finding(ours, rules.at_best_partly(verdict, limited=True))
