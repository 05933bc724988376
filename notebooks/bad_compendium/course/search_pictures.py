"""Diagrams for the lesson on Mip: an occurrence, the search tree and a Huffman code."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from bad.report import style


@style.styled
def plot_occurrences(*rows: tuple[str, Sequence[int]]) -> style.Figure:
    """Words, each with the places where a pattern's symbols are found in it."""
    longest = max(len(word) for word, _ in rows)
    fig, ax = style.figure(height=0.55 * len(rows) + 0.6)
    for y, (word, places) in enumerate(rows):
        for x, symbol in enumerate(word):
            gap = places[0] < x < places[-1]
            face = style.SKY if x in places else style.YELLOW if gap else "white"
            box = {"boxstyle": "square,pad=0.4", "fc": face, "ec": style.GREY}
            ax.text(x, y, symbol, ha="center", va="center", family="monospace", size=15, bbox=box)
        pattern, duration = "".join(word[x] for x in places), places[-1] - places[0] + 1
        ratio = f"duration {duration} / length {len(pattern)} = {duration / len(pattern):.2f}"
        ax.text(-0.9, y, pattern, ha="right", va="center", family="monospace", size=15, weight="bold")
        ax.text(longest, y, ratio, va="center")
    ax.set(xlim=(-3.5, longest + 8), ylim=(len(rows) - 0.5, -0.5))
    ax.set_axis_off()
    _legend(fig, {"symbol of the pattern": style.SKY, "gap": style.YELLOW})
    return fig


@style.styled
def plot_tree(
    nodes: Mapping[str, tuple[int, int]],
    threshold: int | Mapping[str, int],
    top: Collection[str],
    root: str = "",
) -> style.Figure:
    """The search below `root`. `nodes` gives each pattern that was visited its (support, bound).

    `threshold` is one number, or for each pattern the threshold at the time of its visit.
    """
    place: dict[str, float] = {}
    leaves = 0

    def lay_out(pattern: str) -> None:
        nonlocal leaves
        children = sorted(node for node in nodes if node[:-1] == pattern and node)
        for child in children:
            lay_out(child)
        place[pattern] = (place[children[0]] + place[children[-1]]) / 2 if children else leaves
        leaves += not children

    lay_out(root)
    kinds = {
        "in the top k": style.SKY,
        "explored": "white",
        "explored; the pseudocode stops here": style.YELLOW,
        "pruned, with its extensions": style.PALE,
    }
    chosen, explored, risky, pruned = kinds.values()
    fig, ax = style.figure(height=0.31 * leaves + 1.1)
    for pattern, y in place.items():
        x, label, face = len(pattern), "start", explored
        if pattern:
            support, bound = nodes[pattern]
            needed = threshold[pattern] if isinstance(threshold, Mapping) else threshold
            label = f"{pattern} {support}|{bound}|{needed}"
            face = pruned if bound < needed else risky if support < needed else explored
        if pattern != root:
            ax.plot([x - 1, x - 0.5, x - 0.5, x], [place[pattern[:-1]]] * 2 + [y] * 2, c=style.GREY, lw=1)
        box = {"boxstyle": "round,pad=0.22", "fc": chosen if pattern in top else face, "ec": style.GREY}
        ax.text(x, y, label, ha="center", va="center", family="monospace", size=10.5, bbox=box)
    depths = range(len(root), max(map(len, place)) + 1)
    ax.set(xlim=(depths[0] - 0.5, depths[-1] + 0.5), ylim=(leaves - 0.4, -0.6), xticks=depths, yticks=[])
    ax.set(xlabel="length of the pattern", title="Each node: pattern support|bound|threshold")
    ax.spines["left"].set_visible(False)
    _legend(fig, kinds)
    return fig


@style.styled
def plot_codes(texts: Mapping[str, str], codes: Sequence[Mapping[str, str]]) -> style.Figure:
    """Huffman trees side by side: for each titled text, its code as symbol -> bits."""
    fig, axes = style.figure(1, len(texts), height=3.9, sharey=True, squeeze=False)
    for ax, (title, text), code in zip(axes[0], texts.items(), codes, strict=True):
        _code_tree(ax, Counter(text), code)
        ax.set_title(f"{title}: {len(text)} symbols, {sum(len(code[s]) for s in text)} bits", loc="center")
        ax.set_ylim(max(len(bits) for code in codes for bits in code.values()) + 0.7, -0.3)
    return fig


def _code_tree(ax: Axes, counts: Mapping[str, int], code: Mapping[str, str]) -> None:
    leaves = sorted(code, key=code.__getitem__)

    def below(prefix: str) -> list[str]:
        return [symbol for symbol in leaves if code[symbol].startswith(prefix)]

    def across(prefix: str) -> float:
        return sum(map(leaves.index, below(prefix))) / len(below(prefix))

    for prefix in sorted({bits[:n] for bits in code.values() for n in range(len(bits) + 1)}):
        x, y, symbols = across(prefix), len(prefix), below(prefix)
        if prefix:
            parent = across(prefix[:-1])
            ax.plot([parent, x], [y - 1, y], c=style.GREY)
            white = {"fc": "white", "ec": "none", "pad": 1}
            ax.text((parent + x) / 2, y - 0.5, prefix[-1], ha="center", va="center", bbox=white)
        count = sum(counts[symbol] for symbol in symbols)
        label, face = str(count), "white"
        if prefix in code.values():
            label, face = f"{symbols[0]} × {count}", style.YELLOW if symbols == ["*"] else style.SKY
            ax.text(x, y + 0.42, f"code {prefix}", ha="center", va="center")
        box = {"boxstyle": "round,pad=0.35", "fc": face, "ec": style.GREY}
        ax.text(x, y, label, ha="center", va="center", family="monospace", size=13, bbox=box)
    ax.set_xlim(-0.6, len(leaves) - 0.4)
    ax.set_axis_off()


def _legend(fig: style.Figure, faces: Mapping[str, str]) -> None:
    handles = [Patch(fc=face, ec=style.GREY, label=label) for label, face in faces.items()]
    fig.legend(handles=handles, loc="outside lower center", ncols=len(handles), columnspacing=1.2)
