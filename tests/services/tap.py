"""A wire between a service and the test's Redis server, which records and can lose replies."""

import random
import re
import socket
import threading
import zlib
from contextlib import suppress

from firmtwin.store.packing import DEFLATED, inflate


def _inflated(stored, bases):
    for base in bases:
        with suppress(zlib.error):
            return inflate(stored, base)
    return ""  # Its base never crossed this wire, so the service could not read it either.


class Tap:
    def __init__(self, server, seed=0):
        self._server_port, self._random = server.port, random.Random(seed)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.replies = []
        self.loss = 0
        """The chance that the server's reply is lost, and its connection with it."""
        self.losses = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(("127.0.0.1", self._server_port))
                for ends in ((near, far, False), (far, near, True)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target, is_reply):
        with source, suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                if is_reply and self._random.random() < self.loss:
                    self.losses += 1
                    break
                if is_reply:
                    self.replies.append(data)
                target.sendall(data)
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def heard(self):
        """The replies as text, followed by each deflated log entry among them, inflated."""
        wire = b"".join(self.replies)
        texts, bases = [], [""]
        for field in re.finditer(rb"\$8\r\n" + DEFLATED.encode() + rb"\r\n\$(\d+)\r\n", wire):
            stored = wire[field.end() :][: int(field[1])].decode(errors="surrogateescape")
            texts.append(_inflated(stored, bases))
            bases.append(texts[-1])
        return "\r\n".join([wire.decode(errors="replace"), *texts, ""])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
