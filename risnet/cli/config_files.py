"""Config files as people save them. Hydra's own reader takes only UTF-8 without a BOM."""

import codecs
import io
import re
from pathlib import Path

import yaml  # type: ignore[import-untyped]
from hydra._internal.core_plugins import file_config_source
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from risnet.errors import FileError

_MARKS = {  # UTF-32's first mark begins with UTF-16's.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class FileConfigSource(file_config_source.FileConfigSource):
    """Takes the place of Hydra's class, whose registry accepts that only under the same name."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        if not path.is_file():
            return super().load_config(config_path)
        # Text pasted from a web page has no-break spaces, which YAML takes for letters.
        text = _decoded(path.read_bytes()).replace("\xa0", " ")
        try:
            _check_spelling(text)
            config = OmegaConf.load(io.StringIO(text))
            # Hydra would miss the line `# @package` below a comment or a `---`.
            header = self._get_header_dict("\n".join(re.findall(r"(?m)^ *# *@package\b.*", text)))
        except (yaml.YAMLError, OmegaConfBaseException, ValueError) as error:
            raise FileError(f"{path}{_fault(error, text)}") from error
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, header)


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # Keys and numbers are the same in every code page.
        return data.decode("cp1252", "replace")


def _check_spelling(text: str) -> None:
    """Refuse what is valid YAML, but does not mean what it seems to."""
    nodes = [e for e in yaml.parse(text, yaml.SafeLoader) if isinstance(e, yaml.NodeEvent)]
    for node in nodes:
        if not isinstance(node, yaml.ScalarEvent) or node.style or not node.value:
            continue
        line = f"line {node.start_mark.line + 1}"
        if node is nodes[0]:  # OmegaConf would take all of the file for one key.
            raise ValueError(f"{line} is no setting; write each as key: value")
        if re.fullmatch(r"[-+]?[1-9]\d*(:[0-5]?\d)+", node.value):
            raise ValueError(
                f"{line} has {node.value}, which YAML reads as one number in base 60; "
                "write a range as a list, such as [10, 20, 30], and quote a time"
            )
        if re.fullmatch(r"[-+]?0+[1-7][0-7]+", node.value):
            raise ValueError(f"{line} has {node.value}, which YAML reads as octal; drop the zero")


def _fault(error: Exception, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        key = getattr(error, "full_key", None)
        return f"{f', in {key}' if key else ''}: {str(error).splitlines()[0]}"
    # A line that is cut short is noticed only on the next, and is then the error's context.
    cut_short = re.search("simple key|flow|quoted", error.context or "") and error.context_mark
    number = (cut_short or error.problem_mark).line
    line = [*re.split(r"\r\n|\r|\n", text), ""][number]
    advice = "; indent with spaces" if "\t" in line else "; write key: value" * (": " not in line)
    return f", line {number + 1}, is not valid YAML ({error.problem}): {line.strip()!r}{advice}"
