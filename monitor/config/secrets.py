"""Secrets, which a section takes as `KEY`, as `KEY_env` or as `KEY_file`."""

import os
from pathlib import Path
from typing import Self

from pydantic import SecretStr, model_validator

from adapters.errors import InputError
from monitor.config.section import Section


class SectionWithSecrets(Section):
    """A section that declares, for each secret, these three optional settings:

        token: SecretStr | None = None
        token_env: str | None = None
        token_file: ConfigPath | None = None

    A secret is read when it is needed, so `pdlife status` works for a user who cannot read it.
    """

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        for name in type(self).model_fields:
            if name.endswith("_env") and len(given := self._sources(name.removesuffix("_env"))) > 1:
                raise ValueError(f"{' and '.join(given)} name the same secret; keep one of them")
        return self

    def _sources(self, key: str) -> list[str]:
        names = (key, f"{key}_env", f"{key}_file")
        return [name for name in names if getattr(self, name) is not None]

    def has_secret(self, key: str) -> bool:
        """Whether the secret is given in any of the three ways."""
        return bool(self._sources(key))

    def secret(self, key: str) -> str | None:
        """The text of a secret, or None if it is not given."""
        if (variable := getattr(self, f"{key}_env")) is not None:
            return _from_environment(key, variable)
        if (path := getattr(self, f"{key}_file")) is not None:
            return _from_file(key, path)
        written: SecretStr | None = getattr(self, key)
        return None if written is None else written.get_secret_value()


def _from_environment(key: str, variable: str) -> str:
    if text := os.environ.get(variable, "").rstrip("\r\n"):
        return text
    raise InputError(
        f"{key}_env names the environment variable {variable}, which is empty or not set; set it"
    )


def _from_file(key: str, path: Path) -> str:
    try:
        text = path.read_text(encoding="utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{key}_file {path}: {error.strerror}; check the path") from error
    except UnicodeDecodeError:
        raise InputError(f"{key}_file {path} is not text; save it as UTF-8") from None
    if not text:
        raise InputError(f"{key}_file {path} is empty; write the {key} into it")
    return text
