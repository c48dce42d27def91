"""Models by name: listing them, and building one from the text of its settings."""

import ast
import dataclasses
import inspect
from typing import Any

from bayeswave import priors
from bayeswave._support.errors import one_of
from bayeswave.models import MODELS

_PRIORS = {
    name: prior
    for name, prior in inspect.getmembers(priors, inspect.isclass)
    if issubclass(prior, priors.Prior) and not inspect.isabstract(prior)
}


def describe_models() -> str:
    paragraphs = []
    for name, model in MODELS.items():
        description = (inspect.getdoc(model) or "").partition("\n")[0]
        defaults = _defaults(model)
        hyperpriors = [key for key, value in defaults.items() if isinstance(value, priors.Prior)]
        facts = {
            "methods": list(model.methods),
            "settings": [f"{key}={defaults[key]}" for key in defaults if key not in hyperpriors],
            "priors": hyperpriors,
        }
        lines = [f"  {label:<9} {', '.join(items)}" for label, items in facts.items() if items]
        paragraphs.append("\n".join([f"{name}: {description}", *lines]))
    usage = 'Change a setting with --set df=3, and a prior with --set "weight_prior=Beta(1, 9)".'
    return "\n\n".join([*paragraphs, usage])


def configure_model(name: str, settings: list[tuple[str, str]]) -> Any:
    model = MODELS[one_of("model", name, MODELS)]
    known = _defaults(model)
    return model(**{one_of("setting", key, known): _value(text) for key, text in settings})


def _defaults(model: Any) -> dict[str, object]:
    default = model()
    fields = [field.name for field in dataclasses.fields(model) if field.init]
    return {name: getattr(default, name) for name in fields}


def _value(text: str) -> Any:
    """The number, tuple, None or prior that the text spells, and otherwise the text itself."""
    try:
        expression = ast.parse(text, mode="eval").body
        if not isinstance(expression, ast.Call):
            return ast.literal_eval(text.capitalize())  # So that none and true will do.
        arguments = [ast.literal_eval(argument) for argument in expression.args]
        keywords = {str(item.arg): ast.literal_eval(item.value) for item in expression.keywords}
    except (ValueError, SyntaxError):
        if "," not in text or "(" in text.removeprefix("("):
            return text
        return tuple(_value(item.strip()) for item in text.strip("()[],").split(","))
    return _PRIORS[one_of("prior", ast.unparse(expression.func), _PRIORS)](*arguments, **keywords)
