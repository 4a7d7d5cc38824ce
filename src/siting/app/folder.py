"""The study's folder: the only place where the app reads or writes. It is flat, and holds only screened files."""

import re
import shutil
import stat
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from siting.app.screening import screen
from siting.formats.text import TABLE_FILES, WORKBOOKS
from siting.model.errors import InputError

MEGABYTES, MEGABYTES_IN_ALL, MOST_FILES = 200, 1000, 500
SIDECARS = (".dbf", ".shx", ".prj", ".cpg")  # of a shapefile

_KINDS = (*TABLE_FILES, *SIDECARS, ".toml", ".txt", ".tsp", ".dat")
_NAME = re.compile(
    r'(?!\.|(con|nul|prn|aux|com\d|lpt\d)(\.|$))[^\x00-\x1f\x7f/\\:*?"<>|#!;\ud800-\udfff]{1,120}(?<![. ])',
    re.IGNORECASE,
)


class TooLargeError(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} is too large: the limit is {MEGABYTES} MB for a file, and {MEGABYTES_IN_ALL:,} MB in all"
        )


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.unpacked: dict[str, str] = {}  # for each archive that held one table, that table

    def names(self) -> list[str]:
        return sorted((each.name for each in self.path.iterdir() if not each.name.startswith(".")), key=str.casefold)

    def room(self) -> int:
        """In bytes, for one more file."""
        sizes = [each.stat().st_size for each in self.path.iterdir()]
        return min(MEGABYTES * 10**6, MEGABYTES_IN_ALL * 10**6 - sum(sizes)) * (len(sizes) < MOST_FILES)

    @contextmanager
    def draft(self, name: str) -> Iterator[Path]:
        """Where a file waits until `admit` has seen it."""
        require_name(name)
        try:
            yield (path := self.path / f".{uuid.uuid4().hex}")
        finally:
            path.unlink(missing_ok=True)

    def admit(self, draft: Path, name: str, nested: bool = False) -> list[str]:
        """The names of the files that the folder gains: this one, or those in an archive."""
        if not name.lower().endswith(".zip"):
            screen(draft, name)
            draft.replace(self.path / name)
            return [name]
        try:
            with zipfile.ZipFile(draft) as archive:
                added = self._unpack(archive, name, nested)
        except (zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError, OSError) as error:
            raise InputError(f"{name} is not an archive that can be read: {str(error)[:100]}") from None
        if len(tables := [each for each in added if each.lower().endswith(TABLE_FILES)]) == 1:
            self.unpacked[name] = tables[0]
        return added

    def _unpack(self, archive: zipfile.ZipFile, name: str, nested: bool) -> list[str]:
        members = [each for each in archive.infolist() if not each.is_dir()]
        for member in members:
            if stat.S_ISLNK(member.external_attr >> 16):
                raise InputError(
                    f"{name} holds a link, {member.filename[:80]!r}, which may point outside the study's folder"
                )
            inside(member.filename, name)
        named = [(inside(each.filename, name), each) for each in members if "__MACOSX" not in each.filename]
        named = [
            (own, each) for own, each in named if _is_usable(own) and not (nested and own.lower().endswith(".zip"))
        ]
        if not named or len(dict(named)) < len(named):
            raise InputError(f"{name} holds {'two files of one name' if named else 'no table and no study'}")
        added = []
        for own, member in named:
            if member.file_size > self.room():  # no more than that is ever read from it
                raise TooLargeError(f"{own} in {name}")
            with self.draft(own) as draft:
                with archive.open(member) as source, draft.open("wb") as target:
                    shutil.copyfileobj(source, target)
                added += self.admit(draft, own, nested=True)
        return added

    def copy_in(self, source: Path) -> str:
        """A file that the user has named on the command line, wherever it lies."""
        name, sidecars = source.name.replace("#", "_"), SIDECARS * (source.suffix.lower() == ".shp")
        name = (
            name
            if _is_usable(name)
            else f"{re.sub(r'[^A-Za-z0-9_.-]', '_', name).strip('.')}{'.txt' * (not name.lower().endswith(_KINDS))}"
        )
        while (self.path / name).exists() or name in self.unpacked:
            name = f"another {name}"
        for suffix in (source.suffix, *(each for each in sidecars if source.with_suffix(each).exists())):
            own = name if suffix == source.suffix else Path(name).with_suffix(suffix).name
            with self.draft(own) as draft:
                try:
                    shutil.copyfile(source if suffix == source.suffix else source.with_suffix(suffix), draft)
                except OSError as error:
                    raise InputError(f"cannot read {source}: {error.strerror}") from None
                self.admit(draft, own)
        return self.unpacked.get(name, name)

    def reference(self, written: str, place: str) -> str:
        """A study's path as a name in the folder, with its sheet. The file need not be there yet."""
        file, mark, part = written.partition("#")
        name = inside(file, place)
        if re.search(r"[/\\]", part):
            raise InputError(f"{place}: {written[:80]!r} lies outside the study's folder")
        return self.unpacked.get(name, name) + mark + part

    def located(self, reference: str) -> str:
        name = reference.partition("#")[0]
        if (name := self.unpacked.get(name, name)) not in self.names():
            raise InputError(f"{name} has not been added yet; drop it in")
        return str(self.path / name) + "".join(reference.partition("#")[1:])

    def tables(self) -> list[str]:
        """Each file that can be read by itself, and each sheet or layer of one that has several."""
        files = [name for name in self.names() if not name.lower().endswith((*SIDECARS, ".toml", ".plan.json"))]
        return [own for name in files for own in (name, *(f"{name}#{part}" for part in _parts(self.path / name)))]


def _is_usable(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and (name.lower().endswith(_KINDS) or "." not in name)


def require_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise InputError(f"the name {name[:80]!r} cannot be used. Rename the file, without signs such as / \\ : # ! ;")
    if not _is_usable(name):
        raise InputError(
            f"{name} is of a kind that is not read. Give a table such as .csv or .xlsx, a GIS layer, or a study"
        )


def inside(path: str, place: str) -> str:
    """The last part of a relative path that never leads upward."""
    parts = PureWindowsPath(path).parts
    if not parts or PureWindowsPath(path).anchor or ".." in parts or ":" in path or path.startswith("~"):
        raise InputError(f"{place}: {path[:80]!r} lies outside the study's folder")
    return parts[-1]


def _parts(path: Path) -> list[str]:
    """None of a file that is spoilt: its reader will say how."""
    import pyogrio
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if path.suffix.lower() in WORKBOOKS:
            with path.open("rb") as stream:
                parts = CalamineWorkbook.from_filelike(stream).sheet_names
        else:
            parts = [name for name, _ in pyogrio.list_layers(path)] if path.suffix.lower() == ".gpkg" else []
    except (CalamineError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        return []
    return parts if len(parts) > 1 else []
