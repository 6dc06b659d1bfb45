"""What a call printed or wrote, as values that can be rendered."""

import hashlib
import html
import json
import re

import pandas as pd

_SIGNATURES = {".png": b"\x89PNG", ".pdf": b"%PDF", ".docx": b"PK", ".pptx": b"PK"}


def from_json(text):
    """Parse JSON, with each list of records as a table."""

    def tables(record):
        return {
            key: pd.DataFrame(v) if isinstance(v, list) and v and isinstance(v[0], dict) else v
            for key, v in record.items()
        }

    return json.loads(text, object_hook=tables)


def _checksum_verdict(document):
    """Check a checksum by docs/api/saved-fits.md. Its value turns on the last digits."""
    if (stated := document.pop("sha256", None)) is None:
        return {}
    rest = json.dumps(document, sort_keys=True, separators=(",", ":")).encode()
    return {"sha256": "valid" if stated == hashlib.sha256(rest).hexdigest() else "invalid"}


def _without_recipes(text):
    """A saved fit's recipes only repeat its English, and tests/io/test_recipes.py checks them."""
    document = json.loads(text)
    if isinstance(read := document.get("read"), dict):
        read.pop("recipes", None)
    return json.dumps(document)


def content(path):
    if path.suffix in _SIGNATURES:
        return "valid" if path.read_bytes().startswith(_SIGNATURES[path.suffix]) else "invalid"
    if path.suffix == ".csv":
        return pd.read_csv(path)
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    if path.suffix == ".xlsx":
        sheets = pd.read_excel(path, sheet_name=None, engine="calamine")
        # The first sheet of a report is prose, and has no columns.
        return {
            k: [v.columns[0], *v.iloc[:, 0].dropna()] if k == "Summary" else v
            for k, v in sheets.items()
        }
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".json":
        return from_json(_without_recipes(text)) | _checksum_verdict(json.loads(text))
    if path.suffix == ".html":
        text = text.partition("<main>")[2]
        return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[hd]><t[hd]", " | <", text)))
    return text
