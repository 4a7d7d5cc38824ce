"""python -m tools.reference: write docs/reference.md from the signatures and docstrings of the public names."""

import inspect
import re
from pathlib import Path

import siting

PAGE = Path(__file__).parent.parent / "docs/reference.md"
_RESULTS = (siting.Solution, siting.StudyResult, siting.Verdict)  # which a user never builds


def signature(name: str, function: object) -> str:
    whole = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in whole.parameters.values() if each.name != "self"]
    return f"`{name}{inspect.Signature(bare)}`"


def prose(text: str | None) -> str:
    """A section such as `Args:` becomes a list."""
    text = re.sub(r"\n {8}", " ", text or "")
    text = re.sub(r"(?m)^(Args|Attributes):\n", "", text).replace("Raises:\n", "It raises:\n\n")
    return re.sub(r"(?m)^ {4}([\w, ]+):", lambda match: "- `" + match[1].replace(", ", "`, `") + "`:", text)


def entry(name: str) -> list[str]:
    own = getattr(siting, name)
    built = own not in _RESULTS and not (inspect.isclass(own) and issubclass(own, Exception))
    parts = [f"## {name}", signature(name, own) if built else "", prose(inspect.getdoc(own))]
    if own is siting.Verdict:
        parts.append(f"Its fields: {', '.join(f'`{field}`' for field in inspect.signature(own).parameters)}.")
    for member, value in vars(own).items() if inspect.isclass(own) else ():
        if not member.startswith("_") and isinstance(value, property | classmethod | type(prose)):
            called = f"{name}.{member}"
            head = f"`{called}`" if isinstance(value, property) else signature(called, getattr(own, member))
            parts.append(f"{head}{': ' * bool(value.__doc__)}{prose(inspect.cleandoc(value.__doc__ or ''))}")
    return parts


def page() -> str:
    top = "The [guide](python.md) has examples. `python -m tools.reference` writes this page from the docstrings."
    parts = ["# API reference", top, *(part for name in siting.__all__ for part in entry(name))]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
