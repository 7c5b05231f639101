"""A sandbox's output, cut into one bounded piece for each of its messages."""

from collections import deque

HEAD_BYTES, TAIL_BYTES = 16_000, 32_000


class Printed:
    def __init__(self, mark: str) -> None:
        self.pieces: deque[str] = deque()
        self._mark, self._kept, self._left_out = mark.encode(), b"", 0

    def add(self, chunk: bytes) -> None:
        *finished, self._kept = (self._kept + chunk).split(self._mark)
        for piece in finished:
            self.pieces.append(self._as_text(piece))
        self._kept = self._shortened(self._kept)

    def rest(self) -> str:
        """What has come since the last mark."""
        piece, self._kept = self._kept, b""
        return self._as_text(piece)

    def _shortened(self, piece: bytes) -> bytes:
        excess = len(piece) - HEAD_BYTES - TAIL_BYTES
        if excess <= 0:
            return piece
        self._left_out += excess
        return piece[:HEAD_BYTES] + piece[-TAIL_BYTES:]

    def _as_text(self, piece: bytes) -> str:
        piece = self._shortened(piece)
        if self._left_out:
            gap = f"\n[… {self._left_out:,} bytes left out …]\n".encode()
            piece, self._left_out = piece[:HEAD_BYTES] + gap + piece[HEAD_BYTES:], 0
        return piece.decode(errors="replace")
