"""The kernels behind Mip and the embedding: growing a pattern one symbol at a time (sections 3.2 and 3.3).

A word is held as one bit mask of positions per symbol. For the pattern being grown, the *projection* lists
the words in which it may still occur, and for each number of gaps a mask of the positions where an occurrence
ends. Adding a symbol is then a shift and an AND. Equal words are handled once, with their count.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bad._core.jit import kernel

MAX_SYMBOLS = 64  # the bits of a mask
WORK_PER_CALL = 10**8  # steps after which the search returns, so that Ctrl-C and the limit on work are heard
MAX_BYTES = 2 * 2**30
ONE, NONE = np.uint64(1), np.uint64(0)


class Database(NamedTuple):
    """Distinct words, and what `rdur` allows in them."""

    words: np.ndarray  # (distinct, symbols)
    counts: np.ndarray  # how often each stands in the data
    masks: np.ndarray  # [symbol, word]: its positions
    allowed: np.ndarray  # [length]: the gaps that a pattern of this length may have
    viable: np.ndarray  # [length, gaps]: the ends from which it can still grow long enough for those gaps


def database(words: np.ndarray, n_bins: int, rdur: float) -> tuple[Database, np.ndarray]:
    """Index words for the kernels. Also gives each word's number among the distinct ones."""
    n = words.shape[1]
    distinct, inverse, masks = _index(np.ascontiguousarray(words, np.int8), n_bins)
    ratio = Fraction(min(float(rdur), n)).limit_denominator(10**6)  # in floats, 45 * 1.4 is below 63
    allowed = [min(size * ratio.numerator // ratio.denominator, n) - size for size in range(n + 1)]
    needed = [next(size for size in range(n + 1) if allowed[size] >= g) for g in range(max(allowed) + 1)]
    viable = [[(1 << n - max(0, need - size)) - 1 for need in needed] for size in range(n + 1)]
    counts = np.bincount(inverse)
    return Database(distinct, counts, masks, np.array(allowed), np.array(viable, np.uint64)), inverse


def projections(db: Database) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Space for one projection per pattern length: sizes, word numbers, and masks.

    The masks of a word are its ends by number of gaps, then the positions where a next symbol may stand.
    """
    (n_words, n), n_gaps = db.words.shape, db.viable.shape[1]
    if 8 * (n + 1) * n_words * (n_gaps + 1) > MAX_BYTES:
        raise ValueError(
            f"Searching {n_words:,} distinct words of {n} symbols would take more than "
            f"{MAX_BYTES / 2**30:g} GB. Lower rdur, n_symbols or n_bins, or raise stride."
        )
    sizes, ids = np.zeros(n + 1, np.int64), np.empty((n + 1, n_words), np.uint32)
    ends = np.empty((n + 1, n_words, n_gaps + 1), np.uint64)
    sizes[0], ids[0], ends[0, :, -1] = n_words, np.arange(n_words), ~NONE
    return sizes, ids, ends


@kernel
def _index(words: np.ndarray, n_bins: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n_words, n = words.shape
    size = 2
    while size < 2 * n_words:
        size *= 2
    slots = np.zeros(size, np.int32)  # a hash table of distinct numbers plus one
    distinct, inverse, found = np.empty((n_words, n), np.int8), np.empty(n_words, np.int32), 0
    for i in range(n_words):
        key = NONE
        for p in range(n):
            key = key * np.uint64(67) + np.uint64(words[i, p])
        slot = np.int64(key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & (size - 1)
        while slots[slot]:
            differs = 0
            for p in range(n):
                differs |= words[i, p] ^ distinct[slots[slot] - 1, p]
            if not differs:
                break
            slot = (slot + 1) & (size - 1)
        if not slots[slot]:
            for p in range(n):
                distinct[found, p] = words[i, p]
            found += 1
            slots[slot] = found
        inverse[i] = slots[slot] - 1
    masks = np.zeros((n_bins, found), np.uint64)
    for word in range(found):
        for p in range(n):
            masks[distinct[word, p], word] |= ONE << np.uint64(p)
    return distinct[:found], inverse, masks


@kernel
def _extend(db: Database, stack: tuple, length: int, symbol: int) -> tuple[int, int]:
    """Project on one more symbol. Gives the support, and a bound on that of any longer pattern."""
    sizes, ids, ends = stack
    n_gaps, allowed = db.viable.shape[1], db.allowed[length]
    # Filter without branching first: the processor cannot predict which words are kept.
    kept = 0
    for i in range(sizes[length - 1]):
        ids[length, kept] = i
        kept += (ends[length - 1, i, n_gaps] & db.masks[symbol, ids[length - 1, i]]) != NONE
    support = bound = 0
    for j in range(kept):
        i = ids[length, j]
        word = ids[length - 1, i]
        reach = covered = onward = ahead = NONE
        for gaps in range(n_gaps):
            if length == 1:
                reach = ~NONE if gaps == 0 else NONE
            else:
                reach = (ends[length - 1, i, gaps] | reach) << ONE
            here = reach & db.masks[symbol, word] & db.viable[length, gaps]
            ends[length, j, gaps] = here
            covered |= here if gaps <= allowed else NONE
            ahead = (here | ahead) << ONE
            onward |= ahead & db.viable[min(length + 1, len(db.viable) - 1), gaps]
        ids[length, j], ends[length, j, n_gaps] = word, onward
        support += db.counts[word] * (covered != NONE)
        bound += db.counts[word] * (onward != NONE)
    sizes[length] = kept
    return support, bound


@kernel
def rank_key(support: Any, length: Any) -> Any:
    """One number that ranks patterns by support, then the shorter first."""
    return support * (MAX_SYMBOLS + 1) - length


@kernel
def search(
    db: Database,
    stack: tuple,
    path: np.ndarray,
    min_len: int,
    threshold: int,
    found: np.ndarray,
    supports: np.ndarray,
) -> tuple[int, int]:
    """Go on depth first from `path`, alphabetically, noting patterns whose rank key is above `threshold`.

    Pauses when `found` is full or after a stretch of work; `path[0]` is then the depth to resume at, and 0
    at the end. Gives the number found and the work done.
    """
    n_found = work = 0
    length, n = path[0], db.words.shape[1]
    while length > 0 and n_found < len(found) and work < WORK_PER_CALL:
        path[length] += 1
        if path[length] == len(db.masks):
            length -= 1
            continue
        support, bound = _extend(db, stack, length, path[length])
        work += 20 + stack[0][length - 1] + stack[0][length] * db.viable.shape[1]
        if length >= min_len and rank_key(support, length) > threshold:
            for p in range(n):
                found[n_found, p] = path[p + 1] if p < length else -1
            supports[n_found] = support
            n_found += 1
        if length < n and rank_key(bound, max(length + 1, min_len)) > threshold:
            length += 1
            path[length] = -1
    path[0] = length
    return n_found, work


@kernel
def _project(db: Database, stack: tuple, path: np.ndarray, pattern: np.ndarray) -> int:
    """Project on a whole pattern, reusing the prefix shared with the last one (`path`). Gives its length."""
    length = 0
    while length < len(pattern) and pattern[length] >= 0:
        if path[length] != pattern[length]:
            _extend(db, stack, length + 1, np.int64(pattern[length]))
            path[length], path[length + 1] = pattern[length], -1
        length += 1
    return length


@kernel
def cover(
    db: Database, stack: tuple, patterns: np.ndarray, order: np.ndarray, weights: np.ndarray, bits: np.ndarray
) -> np.ndarray:
    """Set bit `p` of every word that pattern `p` covers. Gives each word's total of `weights`."""
    sizes, ids, ends = stack
    path, totals = np.full(MAX_SYMBOLS + 1, -1, np.int64), np.zeros(len(db.words), np.int64)
    for p in order:
        length = _project(db, stack, path, patterns[p])
        for i in range(sizes[length]):
            covered = NONE
            for gaps in range(db.allowed[length] + 1):
                covered |= ends[length, i, gaps]
            bits[ids[length, i], p >> 6] |= np.uint64(covered != NONE) << np.uint64(p & 63)
            totals[ids[length, i]] += weights[p] * (covered != NONE)
    return totals


@kernel
def count_symbols(
    db: Database, stack: tuple, patterns: np.ndarray, order: np.ndarray, symbol_counts: np.ndarray
) -> np.ndarray:
    """Per pattern: how often each symbol stands in the words it covers, and last the occurrences replaced."""
    sizes, ids, ends = stack
    n_bins = len(db.masks)
    path, totals = np.full(MAX_SYMBOLS + 1, -1, np.int64), np.zeros((len(patterns), n_bins + 1), np.int64)
    for p in order:
        length = _project(db, stack, path, patterns[p])
        for i in range(sizes[length]):
            taken, replaced = NONE, 0  # `taken`: the end of the last occurrence replaced
            while True:
                fits = NONE
                for gaps in range(db.allowed[length] + 1):
                    span = length + gaps  # an occurrence must end this far beyond `taken`
                    later = ~((taken << np.uint64(span)) - ONE) if span < MAX_SYMBOLS else NONE
                    fits |= ends[length, i, gaps] & (later if taken else ~NONE)
                if not fits:
                    break
                taken, replaced = fits & (~fits + ONE), replaced + 1
            if replaced:
                for symbol in range(n_bins):
                    totals[p, symbol] += symbol_counts[ids[length, i], symbol]
                totals[p, n_bins] += replaced * db.counts[ids[length, i]]
    return totals
