"""Config, sources, pipeline, jobs, metrics, pages, reports and commands. Internal."""

import os

# The matrices here are small. A pool of threads for them only spins, on cores that intake needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
