"""What the paper reports on anomaly detection (section 6.4). None of these numbers is ours."""

import numpy as np
import pandas as pd

TABLE_4 = pd.DataFrame(
    {
        "Temp": [0.927, 0.875, 0.776, 0.948, 0.881],
        "Taxi": [0.782, 0.718, 0.807, 0.851, 0.630],
        "Latency": [0.827, 0.653, 0.864, 0.901, 0.845],
        "Water 1": [0.686, 0.333, 0.755, 0.787, 0.549],
        "Water 2": [0.528, 0.450, 0.596, 0.539, 0.452],
        "Water 3": [0.791, 0.321, 0.615, 0.567, 0.447],
        "Water 4": [0.561, 0.661, 0.760, 0.666, 0.663],
        "SMD": [0.949, np.nan, np.nan, 0.966, 0.957],
        "SMAP": [0.708, np.nan, np.nan, 0.775, 0.733],
    },
    index=["IsoForest", "FPOF", "PBAD", "BAD", "BAD-FPOF"],
).T
# As printed. Ranking the rows above gives FPOF 4.6 and BAD-FPOF 3.7, which changes no conclusion.
UNIVARIATE_RANKS = pd.Series([3, 4.4, 2.1, 1.6, 3.8], TABLE_4.columns)
ENTITIES = {"SMD": 28, "SMAP": 54}
WATER = [name for name in TABLE_4.index if name.startswith("Water")]
PUBLIC = [name for name in TABLE_4.index if name not in WATER]
# The paper in turn quotes these, from Audibert et al. (2020).
NEURAL = {"SMD": {"OmniAnomaly": 0.962, "USAD": 0.946}, "SMAP": {"OmniAnomaly": 0.853, "USAD": 0.863}}
SMD_SECONDS = 37 * 60
