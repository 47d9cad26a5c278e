"""Checks requests and replies against Twilio's own OpenAPI description."""

import functools
import json
import re
from xml.etree import ElementTree

import pytest

from tests.support.shared import SHARED

SPEC = SHARED / "data" / "twilio-openapi.json"
needs_spec = pytest.mark.skipif(not SPEC.exists(), reason="../shared/data/twilio-openapi.json is not here")

_NUMBER = r"\+[1-9]\d{6,14}"
_FORMATS = {
    "phone-number": _NUMBER,
    "endpoint": _NUMBER,
    "uri": r"https?://\S+",
    # A bare date too, as the parameters' descriptions and examples allow.
    "date-time": r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d))?",
    "date-time-rfc-2822": r"[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d \+0000",
}
# The links between pages are relative.
_REPLY_FORMATS = _FORMATS | {"uri": r"/\S+"}
_SPELLINGS = {"integer": r"-?\d+", "number": r"-?\d+(\.\d+)?", "boolean": "true|false"}
_TYPES = {"string": str, "integer": int, "object": dict, "array": list}


def check_request(method, path, fields):
    operation, in_path = _operation(method, path)
    known = {item["name"]: item for item in operation["parameters"]}
    for name, value in in_path.items():
        _check_field(name, value, known[name]["schema"])
    schemas = {name: item["schema"] for name, item in known.items() if item["in"] == "query"}
    if body := operation.get("requestBody"):
        form = body["content"]["application/x-www-form-urlencoded"]["schema"]
        schemas |= form["properties"]
        for name in form.get("required", []):
            assert name in fields, f"{name} is required"
    for name, value in fields.items():
        assert name in schemas, f"{name} is not a parameter of {method} {path}"
        _check_field(name, value, schemas[name])


def check_reply(method, path, status, body):
    responses = _operation(method, path)[0]["responses"]
    assert str(status) in responses, f"{status} is not a reply to {method} {path}"
    _check_json("reply", body, responses[str(status)]["content"]["application/json"]["schema"])


@functools.cache
def _spec():
    return json.loads(SPEC.read_text(encoding="utf-8"))


def _operation(method, path):
    for template, operations in _spec()["paths"].items():
        if found := re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", template.replace(".", r"\.")), path):
            assert method.lower() in operations, f"{method} is not a method of {template}"
            return operations[method.lower()], found.groupdict()
    raise AssertionError(f"{path} is not a path in the specification")


def _resolve(schema):
    return _spec()["components"]["schemas"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema


def _check_field(name, value, schema):
    schema = _resolve(schema)
    if schema["type"] == "array":
        for item in value if isinstance(value, list) else [value]:
            _check_field(name, item, schema["items"])
    elif schema["type"] == "string":
        assert isinstance(value, str), f"{name}: {value!r} is not a string"
        _check_string(name, value, schema, _FORMATS)
    else:
        assert re.fullmatch(_SPELLINGS[schema["type"]], str(value).lower()), f"{name}: {value!r} is no {schema['type']}"
        assert "minimum" not in schema or float(value) >= schema["minimum"], f"{name}: {value} is too small"
        assert "maximum" not in schema or float(value) <= schema["maximum"], f"{name}: {value} is too large"


def _check_json(name, value, schema):
    schema = _resolve(schema)
    if value is None:
        assert schema.get("nullable"), f"{name} may not be null"
        return
    assert type(value) is _TYPES[schema["type"]], f"{name}: {value!r} is no {schema['type']}"
    if isinstance(value, str):
        _check_string(name, value, schema, _REPLY_FORMATS)
    elif isinstance(value, list):
        for item in value:
            _check_json(name, item, schema["items"])
    elif "properties" in schema:
        for key, item in value.items():
            assert key in schema["properties"], f"{key} is not a property of {name}"
            _check_json(key, item, schema["properties"][key])


def _check_string(name, value, schema, formats):
    assert value in schema.get("enum", [value]), f"{name}: {value!r} is not one of {schema['enum']}"
    assert re.search(schema.get("pattern", ""), value), f"{name}: {value!r} does not match {schema['pattern']}"
    assert schema.get("minLength", 0) <= len(value) <= schema.get("maxLength", len(value)), f"{name}: wrong length"
    if (kind := schema.get("format")) in formats:
        assert re.fullmatch(formats[kind], value), f"{name}: {value!r} is no {kind}"
    elif kind == "twiml":
        try:
            assert ElementTree.fromstring(value).tag == "Response", f"{name} is no <Response>"
        except ElementTree.ParseError as error:
            raise AssertionError(f"{name} is not XML: {error}") from None
