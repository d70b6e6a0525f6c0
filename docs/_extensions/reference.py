"""Choose the members that a class's page shows, and link short names to their pages."""

from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType

from sphinx.util import logging
from sphinx.util.nodes import make_refnode

logger = logging.getLogger(__name__)

MODULES = ("", ".metrics", ".simulate", ".rates", ".power", ".interop", ".datasets", ".report")


def own_members(cls):
    """Return the public methods and properties that this library gives a class, by name."""
    members = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("sklsurv_lb"):
            members |= vars(base)
    return {
        name: member
        for name, member in sorted(members.items())
        if (name == "__call__" or not name.startswith("_"))
        and isinstance(
            member, FunctionType | classmethod | staticmethod | property | cached_property
        )
    }


def is_property(member):
    return isinstance(member, property | cached_property)


def methods_of(path):
    """Return the names of a class's methods, with ``fit`` first."""
    members = own_members(resolve_name(path))
    names = [name for name, member in members.items() if not is_property(member)]
    return sorted(names, key=lambda name: (name != "fit", name != "test"))


def properties_of(path):
    return [name for name, member in own_members(resolve_name(path)).items() if is_property(member)]


def link_short_name(app, env, node, text):
    """Link ``{class}`ProductLimit``` or ``{func}`smr``` without the name's module."""
    if node.get("refdomain") != "py":
        return None
    objects = env.domains["py"].objects
    for module in MODULES:
        entry = objects.get(f"sklsurv_lb{module}.{node['reftarget']}")
        if entry:
            return make_refnode(app.builder, node["refdoc"], entry.docname, entry.node_id, text)
    is_page = Path(env.doc2path(node["refdoc"])).suffix == ".md"
    if is_page and node["reftype"] in ("class", "func", "meth"):
        logger.warning("%s is not in the reference", node["reftarget"], location=node)
    return None


def offer_to_templates(app, config):
    config.autosummary_context = {"methods_of": methods_of, "properties_of": properties_of}


def setup(app):
    app.connect("config-inited", offer_to_templates)
    app.connect("missing-reference", link_short_name)
    return {"parallel_read_safe": True}
