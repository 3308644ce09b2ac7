"""The base of every settings section, and the kinds of value that sections share."""

from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic_core import PydanticCustomError

from hedgerow import limits


class FileName(str):
    """A user's file, relative to params.yaml. A stage depends on each one in the settings that it reads."""


def _file_name(text: str) -> FileName:
    return FileName(text.replace("\\", "/"))


def _listed(value: object) -> object:
    return () if value is None else (value,) if isinstance(value, str) else value


File = Annotated[str, Field(min_length=1), AfterValidator(_file_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Count = Annotated[int, Field(ge=1, le=limits.SCENARIOS)]
Runs = Annotated[Count, Field(ge=50)]
Repeats = Annotated[int, Field(ge=1, le=10_000)]
Share = Annotated[float, Field(ge=0, le=1)]
Distribution = Literal["uniform", "triangular", "lognormal", "normal"]
Sampler = Literal["random", "lhs", "sobol"]


class Section(BaseModel):
    """Frozen, and refuses unknown keys. Every field needs a description: the reference is made from them."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        defer_build=True,
        ser_json_inf_nan="constants",
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_sections_and_words_take_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        optional = {
            name for name, field in cls.model_fields.items() if isinstance(field.default, Section | str)
        }
        return {key: value for key, value in given.items() if value is not None or key not in optional}

    @field_validator("*", mode="wrap")
    @classmethod
    def _true_is_no_number(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        value = validate(given)
        if isinstance(given, bool) and type(value) in (int, float):
            raise PydanticCustomError("number_type", "Input should be a number")
        return value


def section_in(annotation: Any) -> type[Section] | None:
    """The Section that a field of this type holds, also inside an optional, a list or a mapping."""
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
