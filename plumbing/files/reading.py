"""Reading and writing whole files, with faults turned into messages."""

import codecs
import csv
import glob
import io
import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError

PathLike = str | os.PathLike[str]

# The most bytes of a file that a person writes or reads, such as a tank file or a test matrix.
_MOST_TYPED = 100_000_000
# Two of Japanese's common characters in a row. Western text hardly ever has these bytes.
_SHIFT_JIS = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){2}")
# A file of any other kind is tried, so that no run is passed over in silence.
_NOT_RECORDS = (
    ".toml .json .html .htm .md .pdf .png .jpg .jpeg .svg .tif .tiff .gif .mp4 .avi .mov .py .m .ipynb .doc .docx "
    ".pptx .zip .gz .7z .ini .db .log .lnk .bak .tmp .tdms_index .check .unfinished .damaged"
)
_AS_WINDOWS_HAS_IT = {"shift_jis": "cp932"}
_DEVICES = re.compile(r"CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]", re.IGNORECASE)
# Tenths of a second.
_PATIENCE = 30
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(
    path: Path, remedy: str = "Check the name and the folder.", size: int = -1, most: int = _MOST_TYPED
) -> bytes:
    """The file's content, or its first `size` bytes; `remedy` is what to tell a user whose file is not there."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    try:
        with path.open("rb") as file:
            if size < 0 and (length := os.fstat(file.fileno()).st_size) > most:
                raise InputError(
                    f"{path}: it holds {size_text(length)}, and the limit is {size_text(most)}. Split it, or "
                    "check its name."
                )
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Close it in other programs and check its permissions."
        ) from None


def description_of(signal: Path) -> Path:
    """The file that says what a paddle's signal is."""
    return beside(signal, ".signal.json")


def may_be_record(path: Path) -> bool:
    """Whether a file in a folder of runs is worth trying: not hidden, and not a note, a picture or a signal."""
    hidden = path.name.startswith((".", "~$")) or path.stem.upper() in ("README", "LICENSE", "LICENCE")
    return not hidden and path.suffix.lower() not in _NOT_RECORDS.split() and not description_of(path).exists()


def encoding_of(content: bytes) -> str:
    """Judged from the start, where the names are. What is not Unicode or Japanese is Western: digits are the same."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even = content[:2000:2].count(0)
    odd = content[1:2000:2].count(0)
    size = min(len(content), 2000)
    if max(even, odd) > size / 4 and min(even, odd) < size / 40:  # UTF-16 without its mark
        return "utf-16-be" if even > odd else "utf-16-le"
    head = content[:200_000]
    for encoding in ("utf-8", "shift_jis"):
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder(_AS_WINDOWS_HAS_IT.get(encoding, encoding))().decode(head)
            if encoding == "utf-8" or _SHIFT_JIS.search(head):
                return encoding
    return "cp1252"


def decode(content: bytes, path: Path) -> str:
    """Text with plain line feeds."""
    encoding = encoding_of(content)
    text = content.decode(_AS_WINDOWS_HAS_IT.get(encoding, encoding), errors="replace").lstrip("\ufeff")
    if "\0" in text[:4000].rstrip("\0"):
        raise InputError(f"{path}: this is not a text file. Save or export it as text, such as CSV.")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def patiently(action: Callable[[], object]) -> None:
    """Rename or delete a file that a virus scanner or a cloud drive may be holding for a moment, as on Windows."""
    for _ in range(_PATIENCE * (os.name == "nt")):
        try:
            action()
            return
        except PermissionError:
            time.sleep(0.1)
    action()


def discard(partial: Path) -> None:
    """Clear away a file that is of no use, if that can be done: a fault here would hide the one that matters."""
    with suppress(OSError):
        patiently(partial.unlink)


def remove(path: Path) -> None:
    """Delete an output that must not be taken for a new one."""
    try:
        patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise unwritable(path, error) from None


def beside(path: Path, ending: str) -> Path:
    """The file named after this one. A name such as `.` is first spelt out."""
    path = path if path.name not in ("", "..") else path.resolve()
    return path.parent / (path.name + ending)


def check_not_device(path: Path) -> None:
    """On Windows, what is written to NUL.h5 is gone."""
    if os.name == "nt" and (names := [name for name in path.parts if is_device(name)]):
        raise InputError(f"{path}: Windows keeps the name {names[0]} for a device. Give another name.")


@contextmanager
def written_beside(path: Path) -> Iterator[Path]:
    """A name to write to, which becomes `path` once it is whole and on the disk. Nobody ever finds half a file."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Give the name of a file.")
    check_not_device(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            patiently(lambda: partial.replace(path))
        finally:
            discard(partial)
    except OSError as error:
        raise unwritable(path, error) from None


def refusal(folder: Path) -> OSError | None:
    """Why no file can be made in it. Only trying tells, on Windows and on a network."""
    probe = folder / f".{os.getpid()}.{threading.get_ident()}.partial"
    try:
        os.close(os.open(probe, os.O_CREAT | os.O_WRONLY))
    except OSError as error:
        return error
    discard(probe)
    return None


class Busy(InputError):
    """Another process has claimed the file."""


@contextmanager
def claim(path: Path, busy: str) -> Iterator[None]:
    """Keeps other processes off a file, or raises Busy with this message. A claim ends with its process, however so."""
    from filelock import FileLock, Timeout  # slow to import, and only recording needs it

    lock = FileLock(path.with_name(f".{path.name}.lock"), thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:  # as which Windows' refusal to write there comes too
        raise unwritable(path, error) if (error := refusal(path.parent)) else Busy(busy) from None
    except OSError as error:
        raise unwritable(path, error) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):  # another process has just claimed it
            Path(lock.lock_file).unlink(missing_ok=True)


def file_name(text: str) -> str:
    """A user's text as the start of a file's name, which is no path and no device on any system."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text)[:100]
    return f"_{name}" if is_device(name) else name


def is_device(name: str) -> bool:
    """Whether Windows takes a file of this name for a port or the console, whatever its extension."""
    return bool(_DEVICES.fullmatch(name.partition(".")[0].rstrip()))


def unwritable(path: Path, error: OSError) -> InputError:
    """What to tell a user whose file could not be written."""
    return InputError(
        f"{path}: cannot be written ({error.strerror or error}). Close it in other programs, check the folder "
        "and the free space, or choose another name."
    )


def write_whole(path: PathLike, content: bytes | str) -> Path:
    """Write a file whole, or not at all."""
    with written_beside(Path(path)) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(path)


def write_rows(path: PathLike, rows: Iterable[Iterable[object]]) -> Path:
    """As CSV. Excel reads UTF-8 only when a mark comes first; other readers are spared it while all is ASCII."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return write_whole(path, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig"))


def matching(pattern: str, folder: Path | None = None) -> list[str]:
    """The names that a pattern stands for. Brackets are first taken as they are, as part of a name."""
    literal = pattern.replace("[", "[[]")
    for each in dict.fromkeys((literal, _folders_as_they_are(pattern), pattern)):
        if found := glob.glob(each, root_dir=folder, recursive=True):  # noqa: PTH207, since Path.glob takes no whole path
            return sorted(found)
    return []


def _folders_as_they_are(pattern: str) -> str:
    return re.sub(r"\[(?=.*[/\\])", "[[]", pattern)


def expanded(names: Iterable[str]) -> list[str]:
    """The names with any such as run-*.h5 replaced by their files, which Windows leaves for the program to do."""
    matches = ((not Path(name).exists() and matching(name)) or [name] for name in names)
    return [name for each in matches for name in each]


def size_text(size: float) -> str:
    """Bytes, for a sentence."""
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
