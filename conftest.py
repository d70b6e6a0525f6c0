"""Leave out the docstring examples that need lifelines, where it is absent."""

from importlib.util import find_spec

collect_ignore = [] if find_spec("lifelines") else ["sklsurv_lb/interop/estimator.py"]
