"""A file's bytes, unpacked and decoded."""

import codecs
import gzip
import io
import re
import stat
import zipfile
import zlib
from pathlib import Path

from ..limits import MAX_FILE_BYTES, MAX_ROWS
from ..recording import Source
from . import words

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman", "cp1251")
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"%PDF": "a PDF",
    b"\x89HDF": "an HDF5 file, such as a run file (meterveil export turns that into CSV)",
    b"PAR1": "a Parquet file",
}
ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError)


def read_bytes(path: Path, source: Source) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise source.error(f"it is {kind}. Give the name of a file.")
        _check_size(status.st_size, source)
        return path.read_bytes()
    except FileNotFoundError:
        raise source.error("no such file. Check the name and the folder.") from None
    except OSError as error:
        raise source.error(f"it cannot be read: {error.strerror}.") from None


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def unpack(raw: bytes, source: Source) -> bytes:
    """The file inside a gzip or zip download. A workbook stays as it is."""
    try:
        if raw.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(raw)) as packed:
                size = 0
                while block := packed.read(1 << 24):  # Measured before any of it is kept.
                    size += len(block)
                    _check_size(size, source)
            raw = gzip.decompress(raw)
        elif is_workbook(raw):
            raw = _from_zip(raw, source)
            if is_workbook(raw) and "xl/workbook.xml" not in _open_zip(raw, source).namelist():
                raise source.error("it is an archive within an archive. Unpack it first.")
    except ARCHIVE_ERRORS as error:
        raise source.error(f"it is damaged or locked ({error}). Download it again.") from None
    for signature, kind in _UNREADABLE.items():
        if raw.startswith(signature):
            raise source.error(f"it is {kind}. Save the data as CSV or .xlsx.")
    return raw


def _open_zip(raw: bytes, source: Source) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    _check_size(sum(member.file_size for member in archive.infolist()), source)
    return archive


def _from_zip(raw: bytes, source: Source) -> bytes:
    archive = _open_zip(raw, source)
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX", name)]
    if "xl/workbook.xml" in names:
        return raw
    if "mimetype" in names:
        raise source.error("it is an OpenDocument file. Save the data as CSV or .xlsx.")
    if len(names) != 1:
        raise source.error(f"it is an archive of {len(names)} files. Unpack it and give one.")
    return archive.read(names[0])


def _check_size(size: int, source: Source) -> None:
    if size > MAX_FILE_BYTES:
        raise source.error(
            f"it is larger than the limit of {MAX_FILE_BYTES / 1024**3:g} GiB. Export a shorter "
            "period or fewer columns."
        )


def check_rows(rows: int, source: Source) -> None:
    if rows > MAX_ROWS:
        raise source.error(f"it has over {MAX_ROWS:,} rows, the limit. Export a shorter period.")


def decode(raw: bytes, encoding: str | None, source: Source) -> str:
    """Text with \\n line ends."""
    check_rows(max(raw.count(b"\n"), raw.count(b"\r")), source)
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeError, LookupError):
        if encoding:
            raise source.error(
                f"it cannot be read as {encoding}. Name its encoding, as in "
                f"{source.flag('encoding', 'cp1252')}."
            ) from None
        encoding = max(_CODE_PAGES, key=lambda page: _familiar(raw[:4096].decode(page, "replace")))
        text = raw.decode(encoding, "replace")
        source.note(
            f"it is not UTF-8 and was read as {encoding}; {source.flag('encoding', 'NAME')} "
            "changes that."
        )
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise source.error("it is not a text file, or is damaged. Give CSV, .xlsx, XML or EPW.")
    if not text or text.isspace():
        raise source.error("it is empty. Export it again.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > 0.4 * len(head) and not head[others::2].count(0):
            return encoding
    return None


def _familiar(text: str) -> int:
    """Only headers differ between code pages, so take the one that gives known words."""
    known = (words.IMPORT, words.EXPORT, words.CUMULATIVE, words.TEMPERATURE, words.UNIT)
    lines = [words.plain(line) for line in text.splitlines() if not line.isascii()]
    found = sum(len(pattern.findall(line)) for pattern in known for line in lines)
    return found + len(re.findall("°[CF]|m[²³]", text))
