"""The manual as a site. It loads nothing from the network, so it works on a cluster too."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

project = html_title = "motorjam"
extensions = ["myst_parser"]
source_suffix = ".md"
html_theme = "furo"
html_show_copyright = html_copy_source = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
html_math_renderer = "mathml"


def _mathml(writer, node):
    is_block = isinstance(node, nodes.math_block)
    formula = tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f"<p>{formula}</p>" if is_block else formula)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_mathml, None), (_mathml, None))
