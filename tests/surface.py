"""What a program can rely on, as data. Run as a script, it prints that of the jaxfarm which it imports."""

import inspect
import json

import typer

import jaxfarm
from jaxfarm.cli.main import app


def classes():
    for prefix, module in ("", jaxfarm), ("wakes.", jaxfarm.wakes), ("costs.", jaxfarm.costs):
        for name in module.__all__:
            if inspect.isclass(each := getattr(module, name)) and not issubclass(each, BaseException):
                yield prefix + name, each


def arguments(function):
    """Those that can be given by position keep theirs."""
    return [
        f"{each.name} {each.kind}" + (f" {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else "")
        for place, each in enumerate(inspect.signature(function).parameters.values())
        if not each.name.startswith("_")
    ]


def surface():
    functions = {name: each for name in jaxfarm.__all__ if inspect.isfunction(each := getattr(jaxfarm, name))}
    commands = typer.main.get_command(app).commands
    cases = {
        name: jaxfarm.load_case(name) for name in ("iea37-16", "kahrizak", "middelgrunden", "floating-uni", "palk-wf1")
    }
    return {
        "names": jaxfarm.__all__,
        "names of wakes": jaxfarm.wakes.__all__,
        "names of costs": jaxfarm.costs.__all__,
        "cases": list(jaxfarm.list_cases()),
        **{f"arguments of the class {name}": arguments(each) for name, each in classes() if name != "Result"},
        **{
            f"arguments of {name}": [
                f"{each.name} {each.kind}" for each in inspect.signature(function).parameters.values()
            ]
            for name, function in functions.items()
        },
        **{
            f"flags of {name}": [flag for each in command.params for flag in each.opts]
            for name, command in commands.items()
        },
        **{f"parameters of {name}": list(jaxfarm.evaluator(case).parameters) for name, case in cases.items()},
    }


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items()) + "\n}")
