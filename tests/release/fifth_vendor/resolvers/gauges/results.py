from dataclasses import dataclass

from resolvers.operations import result_type


@result_type
@dataclass(frozen=True, slots=True)
class GaugeFill:
    litres: int
