"""The example studies, from the installed package or from the checkout."""

from pathlib import Path

from hedgerow.errors import require_choice
from hedgerow_stages.settings.schema import schema
from hedgerow_stages.settings.writing import completed, every_key
from hedgerow_stages.settings.yaml_text import parse_value

_PACKAGE = Path(__file__).parents[2]
_ROOT = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parents[1]


def example_files(name: str) -> dict[str, bytes]:
    """A case without its own params.yaml is the main study, whose settings lie at the root."""
    cases = sorted(model.parent.name for model in _ROOT.glob("data/*/model.py"))
    require_choice("--example", name, cases)
    folder = _ROOT / "data" / name
    files = {file.name: file.read_bytes() for file in sorted(folder.glob("[!.]*")) if file.is_file()}
    files.setdefault("params.yaml", (_ROOT / "params.yaml").read_bytes())
    for file in files:
        if file.endswith(".yaml"):
            files[file] = files[file].replace(f"data/{name}/".encode(), b"").replace(b"\r\n", b"\n")
    text = files["params.yaml"].decode()
    settings = schema().model_validate(parse_value(text, "params.yaml"))
    return files | {"params.yaml": completed(text, settings, every_key(settings)).encode()}
