"""Decompresses files of one stream or several, and treats what follows the last as gzip, bzip2 and xz do.

Python's own file classes differ from those tools: bz2 and lzma stop in silence at a damaged later stream, lzma also
at padding, and gzip refuses trailing bytes.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_MAGICS = {"gzip": b"\x1f\x8b", "bzip2": b"BZh", "xz": b"\xfd7zXZ\0"}
_CHUNK_BYTES = 1 << 16  # compressed bytes that are read at once
_BGZF_TAG = slice(12, 14)  # where a gzip header names its first extra field, which bgzip calls BC
_XZ_PADDING_UNIT = 4  # bytes
_GZIP_WINDOW_BITS = 31  # zlib's largest window, with a gzip header


def compression_of(start: bytes) -> str | None:
    """The tool that compressed a file with these first bytes: gzip, bzip2 or xz. None for any other file."""
    return next((tool for tool, magic in _MAGICS.items() if start.startswith(magic)), None)


class Decompressed:
    """The contents of all the streams of a compressed input. Damage raises the library's own error, or EOFError."""

    def __init__(self, compressed: Any, tool: str, start: bytes) -> None:
        """`start` is a preview of the first bytes of `compressed`, which must still be unread."""
        self._compressed = compressed
        self._tool = tool
        self._magic = _MAGICS[tool]
        self._is_bgzf = tool == "gzip" and start[_BGZF_TAG] == b"BC"
        self._decompressor: Any = self._new_decompressor()  # None after the last stream
        self._unconsumed = b""  # compressed bytes that no decompressor has taken
        self._stream_is_empty = True  # the current stream has given no bytes; bgzip ends a file with such a one
        self.has_trailing_bytes = False  # known once all is read

    @property
    def lacks_bgzf_end(self) -> bool:
        """Whether the input is a bgzip file that is cut off between two blocks. Valid once all is read."""
        return self._is_bgzf and not self._stream_is_empty

    def read(self, size: int) -> bytes:
        """The next `size` decompressed bytes, or fewer at the end of the input."""
        pieces = []
        while size > 0 and self._decompressor:
            if self._decompressor.eof:
                self._start_next_stream()
            elif piece := self._decompress(size):
                pieces.append(piece)
                size -= len(piece)
                self._stream_is_empty = False
        return b"".join(pieces)

    def _decompress(self, size: int) -> bytes:
        # zlib hands back the input that it has not used. The other two keep it, and say when they need more.
        is_zlib = self._tool == "gzip"
        is_exhausted = False
        if not self._unconsumed and (is_zlib or self._decompressor.needs_input):
            self._unconsumed = self._compressed.read(_CHUNK_BYTES)
            is_exhausted = not self._unconsumed
        piece: bytes = self._decompressor.decompress(self._unconsumed, size)
        self._unconsumed = self._decompressor.unconsumed_tail if is_zlib else b""
        if is_exhausted and not piece and not self._decompressor.eof:
            raise EOFError(f"it ends inside a {self._tool} stream")
        return piece

    def _start_next_stream(self) -> None:
        rest, padding = self._skip_padding(self._decompressor.unused_data)
        if self._tool == "xz" and padding % _XZ_PADDING_UNIT:
            raise ValueError("the padding after an xz stream is not a multiple of four bytes")
        if rest and self._magic.startswith(rest[: len(self._magic)]):
            self._decompressor = self._new_decompressor()
            self._unconsumed = rest
            self._stream_is_empty = True
            return
        if rest and (self._tool == "xz" or self.lacks_bgzf_end):
            raise ValueError(f"what follows one {self._tool} stream is not another")
        self._decompressor = None
        self.has_trailing_bytes = bool(rest)

    def _skip_padding(self, data: bytes) -> tuple[bytes, int]:
        """Skip the zeros after a stream. Returns what follows, enough to hold a magic number, and the zeros' count."""
        padding = 0
        while True:
            rest = data.lstrip(b"\0")
            padding += len(data) - len(rest)
            if len(rest) >= len(self._magic):
                return rest, padding
            more = self._compressed.read(_CHUNK_BYTES)
            if not more:
                return rest, padding
            data = rest + more

    def _new_decompressor(self) -> Any:
        if self._tool == "gzip":
            import zlib

            return zlib.decompressobj(_GZIP_WINDOW_BITS)
        if self._tool == "bzip2":
            import bz2

            return bz2.BZ2Decompressor()
        import lzma

        return lzma.LZMADecompressor(lzma.FORMAT_XZ)
