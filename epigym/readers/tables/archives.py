"""This module opens zip files, and refuses before unpacking one that would be too large."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from epigym.errors import InputError
from epigym.support import limits

_MOST_ENTRIES = 10_000


def is_zip(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


class Archive:
    """An archive holds the files of a zip, by their lower-case path. Nothing is written to disk."""

    def __init__(self, content: bytes, place: str) -> None:
        self.place = place
        with self._damage_reported():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        entries = self._zip.infolist()
        limits.check(len(entries), _MOST_ENTRIES, "files in the archive", place)
        limits.check(sum(entry.file_size for entry in entries), limits.FILE_BYTES, "unpacked bytes", place)
        self.entries = {
            entry.filename.lower().replace("\\", "/"): entry
            for entry in entries
            if not entry.filename.endswith("/") and not re.search(r"(^|/)(__MACOSX/|\.\w)", entry.filename)
        }

    def read(self, name: str) -> bytes:
        with self._damage_reported(), self._zip.open(self.entries[name]) as file:
            return file.read(self.entries[name].file_size)

    def by_file_name(self) -> dict[str, str]:
        """Return each file's path by its bare name, as exports are often zipped inside a folder."""
        paths: dict[str, str] = {}
        for path in self.entries:
            if paths.setdefault(PurePosixPath(path).name, path) != path:
                raise InputError(f"{self.place}: it holds two files named {PurePosixPath(path).name}")
        return paths

    @property
    def is_workbook(self) -> bool:
        return "content.xml" in self.entries or any(name.startswith("xl/") for name in self.entries)

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
            raise InputError(f"{self.place}: damaged or encrypted zip: {error}") from None
