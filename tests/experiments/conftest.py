import sys
from pathlib import Path

# The experiments are not installed with rato.
sys.path.insert(0, str(Path(__file__).parents[2]))
