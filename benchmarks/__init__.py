"""mortdb beside its rivals. Run `make bench`; docs/performance.md explains each figure."""

import os

# Before NumPy or MLflow is imported. Every contestant gets one thread, and none may call home.
os.environ |= {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "DO_NOT_TRACK": "true",
}
