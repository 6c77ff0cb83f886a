"""How a newer OpenAPI document would break a program written against an older one."""

import math

UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")
LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")


def breaks(old, new):
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            after = new["paths"].get(path, {}).get(method)
            if after is None:
                yield f"{method} {path} is gone"
            else:
                yield from _Comparison(old, new).operation(before, after, f"{method} {path}")


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old["components"]["schemas"], new["components"]["schemas"]

    def operation(self, before, after, where):
        yield from self.schema(_parameters(before), _parameters(after), where, sent=True)
        yield from self.content(before.get("requestBody", {}), after.get("requestBody", {}), where, sent=True)
        for status, answer in before["responses"].items():
            if status.startswith("2") and status not in after["responses"]:
                yield f"{where} no longer answers {status}"
            elif status in after["responses"]:
                yield from self.content(answer, after["responses"][status], f"{where} {status}", sent=False)

    def content(self, before, after, where, sent):
        for media, body in before.get("content", {}).items():
            if media not in after.get("content", {}):
                yield f"{where} lost {media}"
            else:
                yield from self.schema(
                    body.get("schema", {}), after["content"][media].get("schema", {}), where, sent
                )

    def schema(self, before, after, where, sent):
        """Each old form must still be there. Answers may gain forms: a new kind of simulator, say."""
        for form in _forms(before, self.old):
            faults = [list(self.form(form, other, where, sent)) for other in _forms(after, self.new)]
            yield from min(faults, key=len)

    def form(self, before, after, where, sent):
        for key in ("type", "const", *(("default", "pattern") if sent else ())):
            if key in before and before[key] != after.get(key):
                yield f"{where} changed its {key}"
        if "enum" in after and not set(before.get("enum", [None])) <= set(after["enum"]):
            yield f"{where} lost a value"
        if sent and (
            any(after.get(key, math.inf) < before.get(key, math.inf) for key in UPPER)
            or any(after.get(key, -math.inf) > before.get(key, -math.inf) for key in LOWER)
        ):
            yield f"{where} has a tighter limit"
        required = set(before.get("required", [])), set(after.get("required", []))
        for name in sorted(required[1] - required[0] if sent else required[0] - required[1]):
            yield f"{where}.{name} changed whether it is required"
        for name, field in before.get("properties", {}).items():
            if name not in after.get("properties", {}):
                yield f"{where}.{name} is gone"
            else:
                yield from self.schema(field, after["properties"][name], f"{where}.{name}", sent)
        if "items" in before:
            yield from self.schema(before["items"], after.get("items", {}), f"{where}[]", sent)


def _parameters(operation):
    given = operation.get("parameters", [])
    return {
        "properties": {parameter["name"]: parameter["schema"] for parameter in given},
        "required": [parameter["name"] for parameter in given if parameter.get("required")],
    }


def _forms(schema, named):
    if "$ref" in schema:
        return _forms(named[schema["$ref"].rpartition("/")[2]], named)
    options = schema.get("anyOf") or schema.get("oneOf")
    return [form for option in options for form in _forms(option, named)] if options else [schema]
