"""What a change to the OpenAPI document would break: a request that was accepted, or a reply that was understood."""

_RAISED = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_LOWERED = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaking_changes(old, new):
    return list(_Comparison(old, new).document())


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def document(self):
        for section in ("paths", "webhooks"):
            for path, operations in self.old.get(section, {}).items():
                for method, old in operations.items():
                    new, where = self.new.get(section, {}).get(path, {}).get(method), f"{method.upper()} {path}"
                    yield from self.operation(old, new, where, section == "paths") if new else [f"{where} is gone"]

    def operation(self, old, new, where, client_sends):
        if old.get("operationId") != new.get("operationId"):
            yield f"{where}: its operationId, which names it in generated clients, changed"
        yield from self.schema(_parameters(old), _parameters(new), f"{where} parameters", True)
        yield from self.content(old.get("requestBody", {}), new.get("requestBody", {}), f"{where} body", client_sends)
        if new.get("requestBody", {}).get("required") and not old.get("requestBody", {}).get("required"):
            yield f"{where} now needs a body"
        for status, reply in old["responses"].items():
            if status not in new["responses"]:
                yield f"{where} {status} is gone"
                continue
            yield from self.content(reply, new["responses"][status], f"{where} {status}", False)
            for header in reply.get("headers", {}).keys() - new["responses"][status].get("headers", {}).keys():
                yield f"{where} {status}: the header {header} is gone"

    def content(self, old, new, where, sent):
        for media_type, before in old.get("content", {}).items():
            if (after := new.get("content", {}).get(media_type)) is None:
                yield f"{where}: {media_type} is gone"
            else:
                yield from self.schema(before.get("schema", {}), after.get("schema", {}), where, sent)

    def schema(self, old, new, where, sent):
        """What a client sends may only widen; what it receives may only narrow. Either may gain fields."""
        if sent and "default" in old and old["default"] != new.get("default"):
            yield f"{where}: its default changed"
        olds, news = _forms(old, self.old), _forms(new, self.new)
        for form in olds if sent else news:
            pairs = [(form, other) for other in news] if sent else [(other, form) for other in olds]
            found = [list(self.form(*pair, where, sent)) for pair in pairs if _fits(*(pair if sent else pair[::-1]))]
            verb = "no longer accepts" if sent else "may now be"
            if found:
                yield from min(found, key=len)
            elif sent or not _is_a_kind_of_job(form):  # only a program that submits a new kind makes one
                yield f"{where} {verb} {form.get('const', form.get('type'))}"

    def form(self, old, new, where, sent):
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schema(field, new["properties"][name], f"{where}/{name}", sent)
            else:
                yield f"{where}/{name} is gone"
        before, after = set(old.get("required", [])), set(new.get("required", []))
        for name in after - before if sent else before - after:
            yield f"{where}/{name} is now {'required' if sent else 'optional'}"
        for inner in ("items", "additionalProperties"):
            if isinstance(old.get(inner), dict) or isinstance(new.get(inner), dict):
                pair = [side[inner] if isinstance(side.get(inner), dict) else {} for side in (old, new)]
                yield from self.schema(*pair, f"{where}/*", sent)
        if sent:
            yield from (f"{where}: {rule} is stricter" for rule in new if _is_stricter(rule, old.get(rule), new[rule]))


def _is_a_kind_of_job(form):
    return "portfolio" in form.get("enum", [])


def _parameters(operation):
    named = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", [])}
    required = [name for name, each in named.items() if each.get("required")]
    return {"properties": {name: each["schema"] for name, each in named.items()}, "required": required}


def _forms(schema, document):
    """A schema as a list of alternatives, each with one type or one value."""
    if "$ref" in schema:
        return _forms(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return [form for member in members for form in _forms(member, document)]
    return [schema | {"const": value} for value in schema["enum"]] if "enum" in schema else [schema]


def _fits(narrow, wide):
    same_type = wide.get("type") in (None, narrow.get("type"), narrow.get("type") == "integer" and "number")
    return same_type and ("const" not in wide or wide["const"] == narrow.get("const"))


def _is_stricter(rule, old, new):
    if rule in _RAISED or rule in _LOWERED:
        return old is None or (new > old if rule in _RAISED else new < old)
    return (rule == "pattern" and new != old) or (rule == "additionalProperties" and new is False and old is not False)
