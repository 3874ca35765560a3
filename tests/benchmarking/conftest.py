import sys

from checkout import CHECKOUT

# The benchmarks are not installed. Last on the path, so that the installed package, with its kernels, still wins.
sys.path.append(str(CHECKOUT))
