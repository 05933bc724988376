import os
import subprocess
import sys

CODE = """
import numpy as np, bad
series = np.random.default_rng(0).normal(size=150).cumsum()
words = bad.sax(series, 16, 8)
patterns = bad.mip(words, k=30, rdur=1.5)
print(patterns.to_frame().to_csv(), bad.embed(words, patterns).fpof().round(9).tolist())
print(bad.BAD(16, 8, k=30, n_trees=3).fit(series).window_scores(series).round(9).tolist())
"""


def test_the_papers_kernels_give_the_same_results_as_plain_python():
    def output(disabled):
        command = [sys.executable, "-W", "error::RuntimeWarning", "-c", CODE]
        return subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": disabled}, text=True)

    assert output("1") == output("0")
