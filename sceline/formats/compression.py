"""Decompresses files of one stream or several, and treats what follows the last as gzip, bzip2 and xz do.

Python's own file classes differ from those tools: bz2 and lzma stop in silence at a damaged later stream, lzma also
at padding, and gzip refuses trailing bytes.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_MAGICS = {"gzip": b"\x1f\x8b", "bzip2": b"BZh", "xz": b"\xfd7zXZ\0"}
_CHUNK = 1 << 16
_XZ_PADDING_UNIT = 4  # bytes
_GZIP_WINDOW_BITS = 31  # zlib's largest window, with a gzip header


def compression_of(start: bytes) -> str | None:
    """The tool that wrote a file with these first bytes, if it is one that can be read."""
    return next((tool for tool, magic in _MAGICS.items() if start.startswith(magic)), None)


class Decompressed:
    """The contents of all the streams of a compressed input. Damage raises the library's own error, or EOFError."""

    def __init__(self, packed: Any, tool: str, start: bytes) -> None:
        """`start` is the first bytes of `packed`, which it has yet to give."""
        self._packed, self._tool, self._magic = packed, tool, _MAGICS[tool]
        self._is_bgzf = tool == "gzip" and start[12:14] == b"BC"
        self._decompressor: Any = self._new_decompressor()  # None after the last stream
        self._waiting = b""  # compressed bytes that no decompressor has taken
        self._stream_is_empty = True  # so far; bgzip ends a file with an empty one
        self.has_trailing_bytes = False  # known once all is read

    @property
    def lacks_bgzf_end(self) -> bool:
        """Once all is read: whether it was in bgzip's blocks, and is cut off between two of them."""
        return self._is_bgzf and not self._stream_is_empty

    def read(self, size: int) -> bytes:
        """So many bytes, or fewer at the end."""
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
        is_zlib, is_exhausted = self._tool == "gzip", False
        if not self._waiting and (is_zlib or self._decompressor.needs_input):
            self._waiting = self._packed.read(_CHUNK)
            is_exhausted = not self._waiting
        piece: bytes = self._decompressor.decompress(self._waiting, size)
        self._waiting = self._decompressor.unconsumed_tail if is_zlib else b""
        if is_exhausted and not piece and not self._decompressor.eof:
            raise EOFError(f"it ends inside a {self._tool} stream")
        return piece

    def _start_next_stream(self) -> None:
        rest, padding = self._after_zeros(self._decompressor.unused_data)
        if self._tool == "xz" and padding % _XZ_PADDING_UNIT:
            raise ValueError("the padding after an xz stream is not a multiple of four bytes")
        if rest and self._magic.startswith(rest[: len(self._magic)]):
            self._decompressor, self._waiting, self._stream_is_empty = self._new_decompressor(), rest, True
            return
        if rest and (self._tool == "xz" or self.lacks_bgzf_end):
            raise ValueError(f"what follows one {self._tool} stream is not another")
        self._decompressor, self.has_trailing_bytes = None, bool(rest)

    def _after_zeros(self, data: bytes) -> tuple[bytes, int]:
        """The next bytes that are not padding, enough to tell a stream by; and the number of zeros before them."""
        padding = 0
        while True:
            rest = data.lstrip(b"\0")
            padding += len(data) - len(rest)
            if len(rest) >= len(self._magic) or not (more := self._packed.read(_CHUNK)):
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
