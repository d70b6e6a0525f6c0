"""Render formulas as MathML when the manual is built, so that a reader needs no script."""

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

logger = logging.getLogger(__name__)


def write_formula(translator, node):
    is_block = isinstance(node, nodes.math_block)
    try:
        markup = tex2mathml(node.astext(), as_block=is_block)
    except MathError as error:
        logger.warning("cannot render %r: %s", node.astext(), error, location=node)
        markup = translator.encode(node.astext())
    if is_block:
        markup = translator.starttag(node, "div", CLASS="formula") + markup + "</div>\n"
    translator.body.append(markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    return {"parallel_read_safe": True}
