"""Put examples/ into the site. A page links to it as ../examples/, which also holds in the repository.

A paragraph that is only a link to a script is followed by that script's code.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
_SCRIPT = re.compile(r"^\[[^\]]+\]\(\.\./examples/(\w+\.py)\)$", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(filter(Path.is_file, _EXAMPLES.iterdir())):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    def with_code(link: re.Match[str]) -> str:
        return f"{link[0]}\n\n```python\n{(_EXAMPLES / link[1]).read_text(encoding='utf-8')}```"

    return _SCRIPT.sub(with_code, markdown).replace("](../examples/", "](examples/")
