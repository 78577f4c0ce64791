from pathlib import Path

from experiments.cases import Sizes
from experiments.run import run

print("Rerunning the thesis's experiments. This takes a few minutes.\n", flush=True)
run(Sizes(), Path(__file__).parent.parent / "docs")
print("Refreshed docs/thesis.md and docs/images/thesis-*.png.")
