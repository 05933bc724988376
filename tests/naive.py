"""Slow, obvious twins of the fast kernels. Nothing here imports from `bad`."""

from collections import Counter
from fractions import Fraction
from itertools import combinations
from math import log2

import numpy as np


def labelled_runs(labels):
    runs = []
    for i, label in enumerate(labels):
        if label and runs and runs[-1][-1] == i - 1:
            runs[-1].append(i)
        elif label:
            runs.append([i])
    return runs


def pa_k(labels, scores, k):
    best = 0
    for threshold in set(scores):
        flagged = {i for i, score in enumerate(scores) if score >= threshold}
        for run in labelled_runs(labels):
            if 100 * len(flagged.intersection(run)) > k * len(run):
                flagged.update(run)
        best = max(best, 2 * sum(labels[i] for i in flagged) / (len(flagged) + sum(labels)))
    return best


def vus_pr(labels, scores, max_buffer):
    n, runs, ranked, areas = len(labels), labelled_runs(labels), sorted(scores, reverse=True), []
    for w in range(max_buffer + 1):
        weight, grown = [float(label) for label in labels], []
        for run in runs:
            for d in range(1, w // 2 + 1):
                for i in (run[0] - d, run[-1] + d):
                    if 0 <= i < n:
                        weight[i] = min(1, weight[i] + (1 - d / w) ** 0.5)
            rows = set(range(run[0] - w // 2, run[-1] + w // 2 + 1))
            if grown and grown[-1] & rows:
                grown[-1] |= rows
            else:
                grown.append(rows)
        area = before = 0
        for threshold in sorted({ranked[int(r)] for r in np.linspace(0, n - 1, 250)}, reverse=True):
            flagged = {i for i in range(n) if scores[i] >= threshold}
            found = sum(weight[i] for i in flagged)
            buffer = sum(weight[i] for i in flagged if not labels[i])
            hit = sum(bool(rows & flagged) for rows in grown) / len(grown)
            recall = min(1, found / (sum(labels) + buffer / 2)) * hit
            area, before = area + (recall - before) * found / len(flagged), recall
        areas.append(area)
    return sum(areas) / len(areas)


def occurrences(pattern, word, rdur):
    """Every choice of positions that spells the pattern within the duration allowed."""
    longest = Fraction(str(rdur)) * len(pattern)
    return [
        at
        for at in combinations(range(len(word)), len(pattern))
        if tuple(word[i] for i in at) == tuple(pattern) and at[-1] - at[0] + 1 <= longest
    ]


def replace_pattern(pattern, word, rdur):
    """The word with * for each occurrence, earliest end first and each as tight as possible."""
    word, free = list(word), 0
    for at in sorted(occurrences(pattern, word, rdur), key=lambda at: (at[-1], -at[0])):
        if at[0] >= free:
            free = at[-1] + 1
            for i in at:
                word[i] = "*" if i == at[0] else None
    return [symbol for symbol in word if symbol is not None]


def huffman_bits(symbols):
    groups = [(symbols.count(symbol), [symbol]) for symbol in set(symbols)]
    code_length = dict.fromkeys(symbols, 0)
    while len(groups) > 1:
        (a, rarest), (b, next_rarest), *groups = sorted(groups, key=lambda group: group[0])
        for symbol in rarest + next_rarest:
            code_length[symbol] += 1
        groups.append((a + b, rarest + next_rarest))
    return sum(max(code_length[symbol], 1) for symbol in symbols)


def mip(words, n_bins, k, min_len, rdur):
    """The top k as (pattern, support, bits saved), by trying every subsequence of every word."""
    candidates = {p for word in words for n in range(min_len, len(word) + 1) for p in combinations(word, n)}
    covers = {p: [word for word in words if occurrences(p, word, rdur)] for p in candidates}
    result = []
    for p in sorted((p for p in covers if covers[p]), key=lambda p: (-len(covers[p]), len(p), p))[:k]:
        before = huffman_bits([symbol for word in covers[p] for symbol in word])
        after = huffman_bits([symbol for word in covers[p] for symbol in replace_pattern(p, word, rdur)])
        result.append((p, len(covers[p]), before - after - len(p) * log2(n_bins)))
    return result


def embed(words, patterns, rsupports, rdur):
    pairs = list(zip(patterns, rsupports, strict=True))
    return [[share if occurrences(p, word, rdur) else 0 for p, share in pairs] for word in words]


def sax(series, window, n_symbols, n_bins, local, stride):
    words = []
    for start in range(0, len(series) - window + 1, stride):
        piece = series[start : start + window]
        low, high = (min(piece), max(piece)) if local else (min(series), max(series))
        parts = [piece[i * window // n_symbols : (i + 1) * window // n_symbols] for i in range(n_symbols)]
        words.append([min(int((sum(p) / len(p) - low) / (high - low) * n_bins), n_bins - 1) for p in parts])
    return words


def forest_score(row, roots, column, children, path):
    """Walk one dense row down each tree."""
    total = 0
    for node in roots:
        while children[node][0] != node:
            node = children[node][int(row[column[node]] > 0)]
        total += path[node]
    return 2 ** (-total / len(roots))


def closed_patterns(words, least, itemsets=False):
    def parts(word):
        return {part for n in range(1, len(word) + 1) for part in combinations(word, n)}

    support = Counter(p for word in words for p in parts(sorted(set(word)) if itemsets else word))
    frequent = {p: n for p, n in support.items() if n >= least}
    absorbed = {p for q, n in frequent.items() for p in parts(q) - {q} if frequent[p] == n}
    return {p: n for p, n in frequent.items() if p not in absorbed}


def weighted_similarity(window, pattern):
    cost = min(
        sum(abs(x - y) ** 0.5 for x, y in zip(chosen, pattern, strict=True))
        for chosen in combinations(window, len(pattern))
    )
    return max(0, 1 - cost / len(pattern))


# The network step.


def network_normalise(series):
    capped = np.minimum(series, np.nanquantile(series, 0.99))
    return (capped - np.nanmin(capped)) / ((np.nanmax(capped) - np.nanmin(capped)) or 1)


def network_is_line(series):
    time = np.flatnonzero(~np.isnan(series))
    return len(set(series[time])) < 2 or abs(np.corrcoef(time, series[time])[0, 1]) > 0.98


def network_fingerprint(scaled, interval, n_bins):
    parts = [scaled[start : start + interval] for start in range(0, len(scaled), interval)]
    return np.log([np.histogram(part, n_bins, (0, 1))[0] + 1 for part in parts])


def network_counts(scaled, interval, n_bins):
    parts = [scaled[start : start + interval] for start in range(0, len(scaled), interval)]
    return np.array([np.histogram(part[~np.isnan(part)], n_bins, (0, 1))[0] for part in parts])


def network_changes(series):
    changes, last = [np.nan] * len(series), None
    for row, value in enumerate(series):
        if not np.isnan(value):
            if last is not None:
                changes[row] = (value - series[last]) / (row - last)
            last = row
    return np.array(changes)


def network_rounds(rows, coverage):
    """Algorithm 3, line by line: (relation type, support) for each round."""
    table = {(frozenset((a, b)), tuple(sorted((s, t)))) for a, b, s, t in rows if a != b}
    total, rounds = len(table), []
    while table and (total - len(table)) / total < coverage:
        pairs = {kind: {pair for pair, other in table if other == kind} for _, kind in table}
        best = min(pairs, key=lambda kind: (-len(pairs[kind]), kind))
        rounds.append((best, len(pairs[best])))
        table = {row for row in table if row[0] not in pairs[best]}
    return rounds


def network_links(series, interval, percents, power, coverage):
    """Algorithm 2 on {(device, sensor): values}, with the sensor's name as its type: {pair: distance}."""
    scaled = {name: network_normalise(values) for name, values in sorted(series.items())}
    names = [name for name in scaled if not network_is_line(scaled[name])]
    prints = {name: network_fingerprint(scaled[name], interval, 5) for name in names}
    shares = {name: np.histogram(scaled[name], 100, (0, 1))[0] / len(scaled[name]) for name in names}
    pairs = [(a, b) for a in names for b in names if a < b]
    by_print = {(a, b): (abs(prints[a] - prints[b]) ** power).sum() ** (1 / power) for a, b in pairs}
    by_share = {(a, b): abs(shares[a] - shares[b]).sum() for a, b in pairs}
    for distances, percent in zip((by_print, by_share), percents, strict=True):
        limit = sorted(distances.values())[(len(distances) * percent + 99) // 100 - 1]
        pairs = [pair for pair in pairs if distances[pair] <= limit + 1e-9]
    pairs = [(a, b) for a, b in pairs if a[0] != b[0]]
    kinds = dict(network_rounds([(a[0], b[0], a[1], b[1]) for a, b in pairs], coverage))
    return {(*a, *b): by_print[a, b] for a, b in pairs if tuple(sorted((a[1], b[1]))) in kinds}


def sliding(function, values, size):
    return [function(values[i : i + size]) for i in range(len(values) - size + 1)]


def window_statistics(window):
    n, mean, steps = len(window), np.mean(window), np.abs(np.diff(window))
    half = n // 2
    return [
        np.std(window),
        max(window) - mean,
        mean - min(window),
        np.mean(window[-half:]) - np.mean(window[:half]),
        np.mean(window[n // 4 :][:half]) - mean,
        steps.mean(),
        steps.max(),
        np.abs(np.diff(window, 2)).mean() if n > 2 else 0,
    ]


def squared_distances(windows, patterns):
    """(windows, patterns), from a column per window and a row per pattern."""
    return np.array([[np.sum((window - pattern) ** 2) for pattern in patterns] for window in windows.T])


def farthest_first(windows, chosen, count):
    chosen = list(chosen)
    while len(chosen) < count:
        chosen.append(squared_distances(windows, windows.T[chosen]).min(axis=1).argmax())
    return chosen
