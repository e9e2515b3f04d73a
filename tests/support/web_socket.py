"""As much of a WebSocket client as it takes to exchange texts with a browser on loopback."""

import base64
import os
import socket

# A client has to mask what it sends, and Firefox refuses zeros.
MASK = b"mask"


class WebSocket:
    def __init__(self, port, path):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=90)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._incoming = self._socket.makefile("rb")
        key = base64.b64encode(os.urandom(16)).decode()
        self._socket.sendall(
            f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {key}\r\n\r\n".encode()
        )
        status = self._incoming.readline()
        assert b" 101 " in status, status
        while self._incoming.readline().strip():
            pass

    def close(self):
        self._incoming.close()
        self._socket.close()

    def send(self, text):
        content = text.encode()
        size = len(content)
        mark, width = (size, 0) if size < 126 else (126, 2) if size < 2**16 else (127, 8)
        header = bytes([0x81, 0x80 | mark]) + (size.to_bytes(width, "big") if width else b"")
        self._socket.sendall(header + MASK + bytes(byte ^ MASK[at % 4] for at, byte in enumerate(content)))

    def receive(self):
        content, is_whole = b"", False
        while not is_whole:
            first, mark = self._read(2)
            is_whole, opcode = first & 0x80, first & 0x0F
            assert opcode in (0, 1), f"a frame of kind {opcode} is no text"
            content += self._read(mark if mark < 126 else int.from_bytes(self._read(2 if mark == 126 else 8), "big"))
        return content.decode()

    def _read(self, size):
        content = self._incoming.read(size)
        assert len(content) == size, "the browser has ended"
        return content
