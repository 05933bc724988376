"""What the notebooks and manuals of the releases 0524e27 and 6b6e61c import, and the names that they use.

Add to this list, and never take from it. `.ci/run` also runs it as a script, against the wheel.
"""

from importlib import import_module

RELEASED = {
    "bad.compendium.benchmarks.comparisons": "detectors first_use growth miners networks",
    "bad.compendium.benchmarks.measure": "peers_python",
    "bad.compendium.benchmarks.pictures": "plot_growth plot_speed",
    "bad.compendium.claims.layout": "by_method choices earlier one_metric table_4 table_5",
    "bad.compendium.claims.pictures": "plot_ablations plot_adjustment plot_by_length plot_forest plot_strict",
    "bad.compendium.claims.report": "tally verdicts write",
    "bad.compendium.claims.rules": "RULES",
    "bad.compendium.course": "case check",
    "bad.compendium.course.examples": "DAYS daily_series example_e pump_week server",
    "bad.compendium.course.method_picture": "plot_method",
    "bad.compendium.course.nearest_pictures": "plot_ablation plot_gallery three_faults",
    "bad.compendium.course.score_pictures": "plot_against_matches plot_localisation",
    "bad.compendium.course.search_pictures": "plot_codes plot_occurrences plot_tree",
    "bad.compendium.course.sliders": "explore",
    "bad.compendium.course.symbol_pictures": "plot_sax plot_side_by_side plot_week",
    "bad.compendium.datasets": "available losloop nab pbad petshop smap smap_channels smd",
    "bad.compendium.experiments.ablations": "BASE ablate open_choices",
    "bad.compendium.experiments.cases": "devices nab series synthetic",
    "bad.compendium.experiments.context": "by_fault on_generated on_losloop",
    "bad.compendium.experiments.costs": "SUGGESTED pattern_counts runtimes",
    "bad.compendium.experiments.forest": "PICTURED inspect survey",
    "bad.compendium.experiments.localisation": "evaluate",
    "bad.compendium.experiments.nearest": "ablation halves peers quiet thresholds",
    "bad.compendium.experiments.network": "accuracy at_defaults compare_similarities counts filtering "
    "make_up matched_quantile top_relations with_true_graphs",
    "bad.compendium.experiments.point_adjust": "GRID QUICK_GRID by_entity search summary",
    "bad.compendium.experiments.strict": "METRICS evaluate summary",
    "bad.compendium.export": "first_lines messy_export tally workspace",
    "bad.compendium.generator": "PAPER_SIZE generate",
    "bad.compendium.run": "Run",
    "bad.compendium.tables": "Table",
    "bad.detector": "to_rows",
    "bad.events": "runs",
    "bad.metrics": "point_adjust_f1 window_labels",
    "bad.plots.network": "plot_fingerprints plot_network",
    "bad.plots.series": "plot_patterns plot_scores",
    "bad.preprocess": "cap is_straight_line min_max normalise",
    "bad.reading": "open_fleet",
    "bad.relations": "find_frequent_relation_types",
    "bad.report": "write",
    "bad.similarity": "distance fingerprint histogram",
    "bad.symbols": "letters paa",
    "bad.fleet.suspects": "blame",
    "bad.nearest.limits": "Calibration",
    "bad.nearest.patterns": "Patterns spread_evenly",
    "bad.nearest.scaling": "Scale",
    "bad.nearest.signal": "despike",
    "bad.nearest.windows": "Statistics cycle shapes",
    "bad_compendium.course.nearest_parts": "SHARED_ROWS SPIKE_ROW held_out stages two_faults",
    "bad_compendium.course.web_shop": "bad_day healthy network plot_dependencies plot_events",
    "bad_compendium.datasets.incidents": "call_graph metrics names",
    "bad_compendium.experiments.alarms": "on_scenarios scenario_ablation",
    "bad_compendium.experiments.cases": "benchmarks",
    "bad_compendium.experiments.incidents": "DAYS generated recall roads shop",
    "bad_compendium.experiments.nearest": "alarm_table",
    "bad_compendium.scenarios": "Draw counter_reset_and_stall pump_without_flow tally workday_like_sunday",
}
NEEDS_NOTEBOOK_EXTRA = ("ipywidgets", "IPython", "psutil", "stumpy")


def missing(module):
    imported = import_module(module)
    return [name for name in RELEASED[module].split() if not hasattr(imported, name)]


if __name__ == "__main__":
    for module in RELEASED:
        try:
            assert not missing(module), (module, missing(module))
        except ModuleNotFoundError as error:
            assert error.name in NEEDS_NOTEBOOK_EXTRA, error
