"""Write the Python reference from the source's signatures and docstrings: `make reference`."""

import ast
import inspect
import re
import sys
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

from tests.surface.describe import public_names

FOLDER = Path(__file__).parents[2] / "docs/reference"
GENERATED = "<!-- `make reference` writes this page from the docstrings. Edit those. -->"
PAGES = {
    "python.md": """# Python reference

Every public name of the science and the client. Their settings, results and errors are under
[schemas](schemas.md). Times are minutes, wavelengths nm and absorbances mAU.
[In a notebook](../start/notebook.md) has examples.""",
    "schemas.md": """# Schemas

The settings, results and errors of [the Python functions](python.md). The models are pydantic's, and are also
the JSON of `--json` and of [the HTTP API](api.md).""",
}


def page_of(name):
    return "schemas.md" if name.startswith("elute_schemas.") else "python.md"


def heading_of(name):
    return f"### `{name}`"


def render(page):
    names = {name: value for name, value in public_names().items() if page_of(name) == page}
    modules = {module: list(own) for module, own in groupby(names, key=lambda name: name.rpartition(".")[0])}
    contents = ", ".join(f"[`{module}`](#{module.replace('.', '')})" for module in modules)
    parts, described = [PAGES[page], GENERATED, contents], {}
    for module, own in modules.items():
        parts += [f"## `{module}`", inspect.getdoc(sys.modules[module])]
        for name in own:
            node, text = _definition(name, names[name])
            first = described.setdefault(node or name, name)
            parts += [heading_of(name), *(_entry(node, text) if first == name else [f"The same as `{first}`."])]
    return "\n\n".join(filter(None, parts)) + "\n"


def _definition(name, value):
    """The statement that defines a name, wherever it was imported from, and its docstring."""
    module, _, short = name.rpartition(".")
    if short == "__version__":
        return None, "The version of the installed release."
    if (inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value))) and value.__module__.startswith("elute"):
        module, short = value.__module__, value.__name__
    while True:
        body = _body(module)
        for node, text in _documented(body):
            if _name_of(node) == short:
                return node, text
        module = next(n.module for n in body if isinstance(n, ast.ImportFrom) and short in (a.name for a in n.names))


@cache
def _body(module):
    return ast.parse(inspect.getsource(sys.modules[module])).body


def _documented(body):
    """Each definition or assignment, with its docstring. That of an assignment follows it."""
    for node, following in pairwise([*body, None]):
        if isinstance(node, ast.ClassDef | ast.FunctionDef):
            yield node, ast.get_docstring(node) or ""
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            yield node, inspect.cleandoc(following.value.value) if is_text else ""


def _name_of(node):
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        return node.name
    return ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])


def _entry(node, text):
    if isinstance(node, ast.FunctionDef):
        return [_code(_signature(node)), _prose(text)]
    if isinstance(node, ast.ClassDef):
        return [_prose(text), *_members(node)]
    return [node and len(source := ast.unparse(node)) <= 200 and _code(source), _prose(text)]


def _members(cls):
    members = [(n, text) for n, text in _documented(cls.body) if _name_of(n) == "__init__" or _name_of(n)[0] != "_"]
    if bases := [ast.unparse(base) for base in cls.bases]:
        yield f"Extends {', '.join(f'`{base}`' for base in bases)}."
    if fields := [(node, text) for node, text in members if isinstance(node, ast.AnnAssign)]:
        rows = [(_name_of(n), _cell(n.annotation), _cell(n.value), " ".join(text.split())) for n, text in fields]
        table = [
            ("Field", "Type", "Default and limits", "Meaning"),
            ("---",) * 4,
            *((f"`{r[0]}`", *r[1:]) for r in rows),
        ]
        yield "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in table)
    for node, text in members:
        if isinstance(node, ast.FunctionDef):
            is_property = any("property" in ast.unparse(decorator) for decorator in node.decorator_list)
            call = f"{node.name}: {_source(node.returns)}" if is_property else _signature(node)
            yield _code(f"{cls.name}.{call}".replace(".__init__", ""))
            yield _prose(text)


def _signature(function):
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    words = list(map(_argument, positional, [None] * (len(positional) - len(given.defaults)) + given.defaults))
    words += [f"*{_argument(given.vararg)}"] if given.vararg else ["*"] * bool(given.kwonlyargs)
    words += map(_argument, given.kwonlyargs, given.kw_defaults)
    words += [f"**{_argument(given.kwarg)}"] if given.kwarg else []
    words = [word for word in words if word not in ("self", "cls")]
    arguments = ", ".join(words) if len(", ".join(words)) < 70 else "".join(f"\n    {word}," for word in words) + "\n"
    return f"{function.name}({arguments})" + ("" if function.name == "__init__" else f" -> {_source(function.returns)}")


def _argument(argument, default=None):
    return _source(argument) + ("" if default is None else f" = {_source(default)}")


def _source(node):
    return ast.unparse(node).replace("'", '"')


def _cell(node):
    return "" if node is None else "`" + re.sub(r"^[Ff]ield\((?:default=)?(.*)\)$", r"\1", _source(node)) + "`"


def _code(source):
    return f"```text\n{source}\n```"


def _prose(docstring):
    """The sections Args, Returns and Raises as lists."""
    head, *sections = re.split(r"^(Args|Returns|Raises):\n", docstring, flags=re.MULTILINE)
    parts = [head.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Returns":
            parts.append(f"Returns: {' '.join(body.split())}")
        else:
            items = [" ".join(item.split()) for item in re.split(r"\n(?= {4}\S)", body)]
            lead = "Raises " if title == "Raises" else ""
            parts.append("\n".join(re.sub(r"^(\w+):", rf"- {lead}`\1`:", item) for item in items))
    return "\n\n".join(parts)


if __name__ == "__main__":
    for page in PAGES:
        (FOLDER / page).write_text(render(page), encoding="utf-8")
