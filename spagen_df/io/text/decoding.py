"""The one place where bytes become lines: compression, encodings and line ends."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spagen_df.errors import InputError, warn
from spagen_df.runtime.memory import require_memory

_GZIP = b"\x1f\x8b"
_LAST_BLOCK = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
MOST_BYTES, MOST_LINES, MOST_EXPANSION = 10**9, 50_000_000, 500
_FREE_EXPANSION, _STEP = 2**27, 2**16
_TOO_LARGE = "Split it, or save its SNPs as VCF or PLINK .bed, which have no such limit."
_MEMORY_PER_BYTE = 8  # while a text is split into cells
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class _Expansion(io.RawIOBase):
    """A gzipped file's content, which is refused once it has grown as no genotypes do."""

    def __init__(self, path: Path, unzipped: gzip.GzipFile, packed: io.BufferedReader) -> None:
        self._path, self._unzipped, self._packed = path, unzipped, packed

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._unzipped.readinto1(buffer)
        if self._unzipped.tell() > max(_FREE_EXPANSION, MOST_EXPANSION * self._packed.tell()):
            raise InputError(
                f"{self._path} unpacks to over {MOST_EXPANSION} times its size, which is the "
                "limit. If it does hold genotypes, unpack it first."
            )
        return size


def _check_last_block(path: Path, file: io.BufferedReader) -> None:
    """bgzip writes many whole gzip members, so only its closing one shows that all are there."""
    if file.peek(16)[3:4] == b"\x04" and file.peek(16)[12:14] == b"BC" and file.seekable():
        file.seek(max(file.seek(0, io.SEEK_END) - len(_LAST_BLOCK), 0))
        if file.read() != _LAST_BLOCK:
            raise InputError(
                f"{path} lacks the block with which bgzip ends a file, so it is truncated. Copy it "
                "again; or, if it is known to be whole, unpack it."
            )
        file.seek(0)


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file, through gzip if its content says so, whatever its name."""
    try:
        with path.open("rb") as file:
            if file.peek(2)[:2] == _GZIP:
                _check_last_block(path, file)
                with gzip.GzipFile(fileobj=file) as unzipped:
                    yield io.BufferedReader(_Expansion(path, unzipped, file), _STEP)
            else:
                yield file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path}: the compressed file is truncated or damaged ({error}). Copy it again."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP


def first_bytes(path: Path, size: int = 4096) -> bytes:
    with open_bytes(path) as file:
        return file.read(size)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        high_bytes = start[offset:400:2]
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    return None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode text and give it Unix line ends."""
    known = encoding or marked_encoding(data[:400])
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        if known:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: this is not {known} text. The file is truncated or "
                "damaged, or needs another encoding=."
            ) from None
        text = _decode_legacy(data, name)
    if "\0" in text:
        raise InputError(
            f"{name} holds zero bytes, so it is damaged or is not text. Export it again as CSV."
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if text.startswith("```"):  # pasted with its code fence
        text = re.sub(r"(?m)^```.*", "", text)
    if not text.isascii():  # macOS stores an accent apart from its letter
        text = unicodedata.normalize("NFC", text)
    return re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text


def _decode_legacy(data: bytes, name: str) -> str:
    if b"\0" in data:
        return data.decode("latin-1")
    mixed = data.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", mixed)
    if 2 * len(strays) < len(data) - len(data.decode("ascii", errors="ignore")):
        warn(f"{name} is UTF-8 but for {len(strays):,} bytes, which were read as cp1252.")
        as_western = {
            ord(x): bytes([ord(x) % 256]).decode("cp1252", "replace") for x in set(strays)
        }
        return mixed.translate(as_western)
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    # Western words have few accents in a row. On those, statistical detection only does harm.
    if foreign := re.findall(rb"[\x80-\xff]{4,}", data):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(foreign[:2000])).best()
        if best is not None and not best.encoding.startswith("utf"):
            encoding = best.encoding
    text = data.decode(encoding, errors="replace")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    warn(
        f"{name} is not UTF-8 and was read as {encoding}, giving {example and example[0]!r}. "
        "If that is wrong, pass encoding=."
    )
    return text


def read_lines(path: Path, encoding: str | None = None) -> list[str]:
    """The lines of a file. The last is empty if the file ends with a line end."""
    data = read_bytes(path)
    n_lines = max(data.count(b"\n"), data.count(b"\r"))
    if n_lines > MOST_LINES:
        raise InputError(f"{path} has over {MOST_LINES:,} lines, which is the limit. {_TOO_LARGE}")
    require_memory(_MEMORY_PER_BYTE * len(data) + 100 * n_lines, f"Reading {path}", _TOO_LARGE)
    return decode(data, str(path), encoding).split("\n")


def read_bytes(path: Path) -> bytes:
    """A file that is needed whole. A packed one is measured before any of it is kept."""
    with open_bytes(path) as file:
        size = path.stat().st_size
        if isinstance(file.raw, _Expansion):
            size = 0
            while size <= MOST_BYTES and (step := len(file.read(2**22))):
                size += step
    if size > MOST_BYTES:
        raise InputError(
            f"{path} holds over {MOST_BYTES / 1e9:g} GB, the limit for its format. {_TOO_LARGE}"
        )
    with open_bytes(path) as file:
        return file.read()
