"""The schemes that `--scheme` takes."""

from rm_hw.base.options import CHOICES, Options, SchemeName
from rm_hw.base.registry import Registry
from rm_hw.schemes.scheme import Scheme

SCHEMES: Registry[type[Scheme]] = Registry(
    {
        "minimal": "rm_hw.schemes.paper.scheme:PaperScheme",
        "full": "rm_hw.schemes.paper.scheme:PaperScheme",
        "adp14": "rm_hw.schemes.paper.scheme:PaperScheme",
        "lean": "rm_hw.schemes.lean.scheme:LeanScheme",
        "coherent": "rm_hw.schemes.coherent.scheme:CoherentScheme",
    }
)
PROTOCOLS: Registry[type[Scheme]] = Registry({"3": "rm_hw.schemes.distance3.scheme:DistanceThree"})
"""The schemes that take the place of the minimal one, for each larger `--distance`."""


def scheme_for(options: Options) -> Scheme:
    if options.distance == Options.distance:
        return scheme_named(options.scheme)
    return PROTOCOLS[str(options.distance)](options.scheme)


def scheme_named(name: SchemeName) -> Scheme:
    return SCHEMES[name](name)


def every_scheme() -> list[Scheme]:
    return [scheme_named(name) for name in CHOICES["scheme"]]
