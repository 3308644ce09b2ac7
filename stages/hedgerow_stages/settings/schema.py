"""All the settings of a study."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pydantic import Field, create_model

from hedgerow_stages.registry import stages
from hedgerow_stages.settings.general import GeneralSettings
from hedgerow_stages.settings.section import FileName, Section


class Settings(GeneralSettings):
    """The whole of params.yaml. `schema` adds each stage's section."""

    if TYPE_CHECKING:

        def __getattr__(self, stage: str) -> Any: ...

    def plain(self, key: str) -> Any:
        """The value under a dotted key, as JSON holds it."""
        *parents, name = key.split(".")
        section = functools.reduce(getattr, parents, self)
        return section.model_dump(mode="json", by_alias=True, include={name})[name]

    def files(self, key: str) -> list[str]:
        """The user's files that are named under a dotted key."""
        return list(_file_names(functools.reduce(getattr, key.split("."), self)))


def schema() -> type[Settings]:
    return _schema(tuple((name, stage.section) for name, stage in stages().items() if stage.section))


@functools.cache
def _schema(sections: tuple[tuple[str, type[Section]], ...]) -> type[Settings]:
    fields: dict[str, Any] = {
        name: (kind, Field(kind(), description=" ".join((kind.__doc__ or "").split())))
        for name, kind in sections
    }
    return create_model("Settings", __base__=Settings, **fields)


def _file_names(value: object) -> Iterator[str]:
    if isinstance(value, FileName):
        yield str(value)
    elif isinstance(value, Section | dict):
        yield from _file_names(list(dict(value).values()))
    elif isinstance(value, tuple | list):
        for each in value:
            yield from _file_names(each)
