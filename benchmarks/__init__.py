"""Measurements of quality, speed and memory, beside peers."""

import os

# As the `wristwise` command does. Idle BLAS threads spin, which would count as CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
