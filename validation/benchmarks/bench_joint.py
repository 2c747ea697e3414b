"""Synthetic cooling logs that share an emissivity, each with an α and a start of its own, fitted together."""

from harness import CASES, Figure, apart

SETUP = """
import sys, numpy as np, pandas as pd, fitkit
sys.path.append({folder!r})
from bench_batch import TIMES, cooling
def study(count):
    random, setup = np.random.default_rng(0), {{"material": "steel", "thickness": "2 mm", "ambient": "20 degC"}}
    curves = (cooling(TIMES, random.normal(7, 0.5), 0.8, 673.15, rtol=1e-9) for _ in range(count))
    logs = (pd.DataFrame({{"t (s)": TIMES, "T (K)": own + random.normal(0, 0.58, len(TIMES))}}) for own in curves)
    experiments = [{{"file": log, "parameters": {{"alpha": 10}}}} for log in logs]
    return lambda: fitkit.Study("cooling", parameters={{"emissivity": 0.5}}, setup=setup, experiments=experiments)
for _ in range(3):
    study(3)().fit().to_dict()
made = study({count})
"""
WORK = 'assert abs(made().fit().to_dict()["parameters"]["emissivity"]["value"] - 0.8) < 0.01'


def measure():
    few, many = (apart(SETUP.format(folder=str(CASES / "benchmarks"), count=count), WORK, 3) for count in (10, 100))
    yield Figure("10 experiments: seconds", few[0])
    yield Figure("100 experiments, over 10", many[0] / few[0], at_most=12)
    yield Figure("memory for 100, beyond that at the start: MB", many[1] / 1e6)
