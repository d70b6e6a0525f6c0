"""Leave out the docstring examples that need lifelines, where it is absent."""

from importlib.util import find_spec

NEED_LIFELINES = [
    f"sklsurv_lb/interop/{name}.py" for name in ("comparison", "converters", "estimator")
]
collect_ignore = [] if find_spec("lifelines") else NEED_LIFELINES
