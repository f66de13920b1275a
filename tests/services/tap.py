"""A wire between a service and the test's Redis server, which records and can lose replies."""

import random
import socket
import threading
from contextlib import suppress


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

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
