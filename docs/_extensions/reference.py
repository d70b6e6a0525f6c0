"""Choose the members that a class's page shows, and link short names to their pages."""

from dataclasses import is_dataclass
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType

from docutils import nodes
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


def link_to(name, text, app, docname):
    """Return a link to a public name that is given without its module, or None."""
    objects = app.env.domains["py"].objects
    for module in MODULES:
        entry = objects.get(f"sklsurv_lb{module}.{name.removeprefix('slb.')}")
        if entry:
            return make_refnode(app.builder, docname, entry.docname, entry.node_id, text)
    return None


def is_markdown(env, docname):
    return Path(env.doc2path(docname)).suffix == ".md"


def link_role(app, env, node, text):
    """Resolve a role such as ``{func}`smr```, and warn if a guide names what does not exist."""
    if node.get("refdomain") != "py":
        return None
    docname = node.get("refdoc", env.docname)
    link = link_to(node["reftarget"], text, app, docname)
    if link is None and is_markdown(env, docname):
        logger.warning("%s is not in the reference", node["reftarget"], location=node)
    return link


def link_code_spans(app, doctree, docname):
    """In a guide, make each code span that is just a public name a link to its page."""
    if not is_markdown(app.env, docname):
        return
    for span in list(doctree.findall(nodes.literal)):
        if isinstance(span.parent, nodes.paragraph):  # so not in a heading or a link
            link = link_to(span.astext().removesuffix("()"), span.deepcopy(), app, docname)
            if link is not None:
                span.replace_self(link)


def hide_constructor(app, what, name, value, options, signature, returns):
    """Show no arguments for a result, which is read and not built."""
    if what == "class" and is_dataclass(value) and "Parameters\n" not in value.__doc__:
        return "", None
    return None


def offer_to_templates(app, config):
    config.autosummary_context = {"methods_of": methods_of, "properties_of": properties_of}


def setup(app):
    app.connect("config-inited", offer_to_templates)
    app.connect("missing-reference", link_role)
    app.connect("doctree-resolved", link_code_spans)
    app.connect("autodoc-process-signature", hide_constructor, priority=400)
    return {"parallel_read_safe": True}
