"""`.. public-names:: MODULE [KIND]` documents all that a module exports, new names included."""

import inspect
from functools import cached_property
from importlib import import_module

from docutils import nodes
from sphinx.transforms import SphinxTransform
from sphinx.util.docutils import SphinxDirective


def _exports(module):
    if hasattr(module, "__all__"):
        names = module.__all__
    else:
        names = [n for n, own in vars(module).items() if getattr(own, "__module__", "") == module.__name__]
    return {name: getattr(module, name) for name in names if not name.startswith("_")}


def _kind(member):
    if inspect.ismodule(member):
        return "module"
    return "class" if inspect.isclass(member) else "function" if callable(member) else "data"


def _entries(module, kinds):
    exports = _exports(module)
    chosen = [(kind, name) for kind in kinds for name, own in exports.items() if _kind(own) == kind]
    yield from (f".. currentmodule:: {module.__name__}", "", ".. autosummary::", "   :nosignatures:", "")
    yield from (f"   {name}" for kind, name in chosen if kind in ("function", "class"))
    for kind, name in chosen:
        yield ""
        if kind == "module":
            title = exports[name].__name__
            yield from (title, "-" * len(title), "", f".. automodule:: {title}", "")
            yield from _entries(exports[name], kinds)
        elif kind == "data":
            # Its value would print with addresses, and its docstring is that of its type.
            keys = ", ".join(f"``{key!r}``" for key in getattr(exports[name], "keys", tuple)())
            yield from (f".. py:data:: {name}", "", f"   By name: {keys}." if keys else "")
        else:
            yield f".. auto{kind}:: {name}"
            if kind == "class":
                yield from ("   :members:", "   :undoc-members:")
                yield f"   :inherited-members: {_foreign_bases(exports[name])}"


def _foreign_bases(cls):
    """What comes from these is documented by their own projects."""
    return ", ".join(base.__name__ for base in cls.__mro__ if not base.__module__.startswith("depinfit."))


class PublicNames(SphinxDirective):
    required_arguments = 1
    optional_arguments = 1

    def run(self):
        module = import_module(self.arguments[0])
        self.env.note_dependency(module.__file__)
        kinds = self.arguments[1:] or ["function", "class", "data", "module"]
        return self.parse_text_to_nodes("\n".join(_entries(module, kinds)), allow_section_headings=True)


class AbsoluteValues(SphinxTransform):
    """In our docstrings |w| is an absolute value. Escaping its bars for reST would spoil `help()`."""

    default_priority = 215  # Just before docutils resolves substitutions.

    def apply(self):
        for node in list(self.document.findall(nodes.substitution_reference)):
            node.replace_self(nodes.Text(node.rawsource))


def _hide_constructors_of_results(app, what, name, member, options, signature, returned):
    """Results are returned, never built by hand."""
    if what == "class" and member.__module__.startswith("depinfit.results."):
        return "", None
    return None


def _skip_bare_attributes(app, what, name, member, skip, options):
    """The docstring of their class lists them."""
    is_described = isinstance(member, property | cached_property) and member.__doc__
    return None if callable(member) or is_described else True


def setup(app):
    app.connect("autodoc-skip-member", _skip_bare_attributes)
    app.add_directive("public-names", PublicNames)
    app.add_transform(AbsoluteValues)
    app.connect("autodoc-process-signature", _hide_constructors_of_results)
    return {"parallel_read_safe": True}
