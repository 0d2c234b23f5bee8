"""A real redis-server on loopback, which a test can stop, freeze and start again."""

import signal
from contextlib import ExitStack, contextmanager

import redis

from tests.support.programs import free_port, program, running


class RedisServer(ExitStack):
    def __init__(self, folder, *arguments, password=None, tls=None):
        super().__init__()
        folder.mkdir(parents=True, exist_ok=True)
        self.port, self._log = free_port(), folder / "redis.log"
        self.url = f"{'rediss' if tls else 'redis'}://127.0.0.1:{self.port}"
        options = {"bind": "127.0.0.1", "port": self.port, "dir": folder, "save": ""}
        if password:
            options["requirepass"] = password
        if tls:
            options |= {"port": 0, "tls-port": self.port, "tls-auth-clients": "no"}
            options |= {"tls-cert-file": tls.certificate, "tls-key-file": tls.key}
        words = [word for name, value in options.items() for word in (f"--{name}", value)]
        self._command = [program("redis-server", "valkey-server"), *words, *arguments]

    def __enter__(self):
        self.start()
        return self

    def start(self):
        """With no data."""
        self._process = self.enter_context(running(self._command, self.port, self._log))

    def stop(self):
        self.close()

    @contextmanager
    def down(self):
        self.stop()
        yield
        self.start()

    @contextmanager
    def hanging(self):
        self._process.send_signal(signal.SIGSTOP)
        yield
        self._process.send_signal(signal.SIGCONT)

    def call(self, *command):
        with redis.Redis.from_url(self.url, protocol=2) as client:
            return client.execute_command(*command)
