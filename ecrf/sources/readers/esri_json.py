"""The parts of an Esri JSON file that GDAL overlooks: true curves, and the domains of fields."""

import json
import re
from pathlib import Path

from ecrf.platform.memory import map_file
from ecrf.sources.readers.esri_curves import linearize
from ecrf.sources.readers.file_domains import FieldDomains, esri_json_domains
from ecrf.sources.readers.integrity import DamagedFileError

_CURVES = re.compile(rb'"curve(?:Rings|Paths)"\s*:')
_CODED_VALUES = re.compile(rb'"codedValues"\s*:')
_FIELDS = re.compile(rb'"fields"\s*:\s*(?=\[)')
_MAX_FIELDS_BYTES = 32 << 20


def _find(path: Path, pattern: re.Pattern[bytes]) -> int | None:
    """Return where the first match ends."""
    found = pattern.search(memoryview(map_file(path)))
    return found.end() if found else None


def straighten_curves(path: Path) -> None:
    """Rewrite the private copy of a file without its curves, if it has any."""
    if _find(path, _CURVES) is None:
        return
    document = json.loads(path.read_text("utf-8", "surrogateescape"), strict=False)
    features = document.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else (), start=1):
        if isinstance(feature, dict) and isinstance(feature.get("geometry"), dict):
            try:
                feature["geometry"] = linearize(feature["geometry"])
            except ValueError as error:
                raise DamagedFileError(f"feature {number}: {error}") from None
    path.write_text(json.dumps(document, ensure_ascii=False), "utf-8", "surrogateescape")


def read_domains(path: Path) -> FieldDomains:
    start = None if _find(path, _CODED_VALUES) is None else _find(path, _FIELDS)
    if start is None:
        return {}
    with path.open("rb") as file:
        file.seek(start)
        text = file.read(_MAX_FIELDS_BYTES).decode(errors="replace")
    fields, _ = json.JSONDecoder(strict=False).raw_decode(text)
    return esri_json_domains(fields)
