"""A text file as blocks of whole lines in UTF-8, whatever its compression, encoding and line ends."""

from __future__ import annotations

import codecs
import gzip
import io
import mmap
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from depinfit.core.errors import InputError
from depinfit.loaders.text import limits
from depinfit.loaders.text.codepages import can_decode, find_encoding

BLOCK_BYTES = 2 * limits.MIB  # Long enough to hide the cost of a call of pandas.
_ENCODING_BYTES = limits.MIB // 4  # They hold the header, which has the letters that tell.
_BINARY = re.compile("[\0-\x08]")
_CONTROL_CODE = re.compile(rb"[\x01-\x08\x0e-\x1f]")
# A logger may frame its lines with two or three control codes, but binary samples hold all sorts.
_MOST_CONTROL_CODES = 5
_PADDING = b"\0\x1a"  # left at the end by a crash, and by DOS


@dataclass(frozen=True)
class Source:
    """`open` gives a new stream of the unpacked bytes at each call."""

    open: Callable[[], io.BufferedIOBase]
    encoding: str = "utf-8"
    compression: str | None = None
    path: Path | None = None

    def large_plain_file(self) -> tuple[Path, bytes] | None:
        """The path and what follows the last line end, if the file is large and can be parsed as it is."""
        path = None if self.compression or self.encoding != "utf-8" else self.path
        if path is None or path.stat().st_size < 4 * BLOCK_BYTES:
            return None
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            _require_short_lines(content)
            return path, content[-limits.MAX_LINE_BYTES :].rpartition(b"\n")[2]

    def blocks(self, skip: int = 0, size: int | None = None) -> Iterator[bytes]:
        """The text after `skip` lines. Only the last block may lack a line end."""
        for block in self._whole_lines(size or BLOCK_BYTES):
            if skip:
                *skipped, block = plain_line_ends(block).split(b"\n", skip)
                skip -= len(skipped)
            if block and not skip:
                yield block

    def lines(self, count: int, skip: int = 0) -> list[str]:
        """Up to `count` lines, and fewer if they are very long."""
        lines: list[bytes] = []
        for block in islice(self.blocks(skip, BLOCK_BYTES // 8), 32):
            lines += plain_line_ends(block).removesuffix(b"\n").split(b"\n", count)[:count]
            if len(lines) >= count:
                break
        return [line.decode(errors="replace") for line in lines[:count]]

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        rest = b""
        for chunk in self._chunks(size):
            chunk = rest + chunk
            if b"\n" not in chunk:  # lines end in \r alone, but a last \r may still be followed by \n
                inner = chunk.rstrip(b"\r")
                chunk = inner.replace(b"\r", b"\n") + chunk[len(inner) :]
            _require_short_lines(chunk)
            end = chunk.rfind(b"\n") + 1
            rest = chunk[end:]
            if end:
                yield chunk[:end]
        if rest := rest.rstrip(_PADDING):
            yield rest

    def _chunks(self, size: int) -> Iterator[bytes]:
        with self.open() as stream:
            chunks: Iterator[bytes] = iter(partial(stream.read, size), b"")
            if self.encoding != "utf-8":
                chunks = map(str.encode, codecs.iterdecode(chunks, self.encoding, errors="replace"))
            yield next(chunks, b"").removeprefix(codecs.BOM_UTF8)
            yield from chunks


def open_source(path: Path, encoding: str | None) -> Source:
    with path.open("rb") as file:
        is_gzip = file.read(2) == b"\x1f\x8b"
    if is_gzip:
        _check_gzip(path)

    def open_stream() -> io.BufferedIOBase:
        return gzip.open(path) if is_gzip else path.open("rb")

    with open_stream() as stream:
        head = stream.read(_ENCODING_BYTES)
    encoding = find_encoding(head) if encoding is None else _checked_encoding(encoding, head)
    # Exports of fixed width pad a word with zero bytes.
    start = re.sub(r"(?<=\w\w)\0+(?=[,;\t\r\n\"])", "", head[:512].decode(encoding, errors="replace"))
    if _BINARY.search(start.rstrip("\0") or head[:1].decode("latin-1")):
        if is_gzip:
            raise InputError(
                "The gzip file does not hold text. Unpack it, and give the file that was inside."
            )
        raise InputError(
            "The file holds zero bytes or control codes, so it is damaged or in a binary format that is "
            "unknown. If it is raw samples, give their type as dtype (--dtype). Otherwise export it as text."
        )
    return Source(open_stream, encoding, "gzip" if is_gzip else None, path)


def refuse_binary_body(source: Source) -> None:
    """The numbers in the text header of a binary file must not pass for its samples."""
    if source.path is None or source.compression or source.encoding.startswith(("utf-16", "utf-32")):
        return
    with source.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        windows = (
            content[start : start + 4096] for start in (len(content) // 2, max(len(content) - 4096, 0))
        )
        if max(len(set(_CONTROL_CODE.findall(window))) for window in windows) <= _MOST_CONTROL_CODES:
            return
        first = re.search(rb"[\0-\x08\x0e-\x1f]", content)
        end = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    raise InputError(
        f"The file is binary, with a text header that ends near byte {end:,}. Export it as text, or give "
        "format='raw' (--format raw), the type of the samples as dtype (--dtype), and the bytes before them, "
        "padding included, as skip_bytes (--skip-bytes). If it is damaged text, give --format text."
    )


def plain_line_ends(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    # \r\r\n is what Windows makes of a line end that is converted twice.
    return block.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _checked_encoding(encoding: str, head: bytes) -> str:
    try:
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding (--encoding) is {encoding!r}, which is unknown. Give one such as utf-8 or cp1250."
        ) from None
    if not can_decode(head, encoding):
        raise InputError(f"The file is not in {encoding}. Correct encoding (--encoding), or leave it out.")
    return codecs.lookup(encoding).name


def _check_gzip(path: Path) -> None:
    """Unpack once and keep nothing, so that a damaged or huge file is refused before any of it is parsed."""
    packed, unpacked = path.stat().st_size, 0
    try:
        with gzip.open(path) as stream:
            while chunk := stream.read(BLOCK_BYTES):
                unpacked += len(chunk)
                limits.require_unpacked_size(
                    unpacked, packed, "Unpack it first: plain text has no such limit."
                )
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"The gzip file is damaged or cut short ({error}). Copy it again.") from error


def _require_short_lines(chunk: bytes | mmap.mmap) -> None:
    start = 0
    while (stop := start + limits.MAX_LINE_BYTES + 1) <= len(chunk):
        start = chunk.rfind(b"\n", start, stop) + 1 or chunk.rfind(b"\r", start, stop) + 1
        if not start:
            raise InputError(
                f"A line is over the limit of {limits.MAX_LINE_BYTES:,} bytes. {limits.ONE_SAMPLE_A_LINE}"
            )
