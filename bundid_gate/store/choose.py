"""The store that a configuration names."""

from bundid_gate.config.load import Config
from bundid_gate.exchange import Clock
from bundid_gate.store.interface import Store
from bundid_gate.store.sqlite import SqliteStore


def open_store(config: Config, clock: Clock) -> Store:
    """Connects only on first use, so that nothing is open when a server forks its workers."""
    url = config.settings.store
    if url is None:
        return SqliteStore(config.state_dir / "store.sqlite3", clock)
    if url.startswith("sqlite:///"):
        return SqliteStore(config.folder / url.removeprefix("sqlite:///"), clock)

    from bundid_gate.store.redis import RedisStore  # An optional dependency.

    ca_file = config.file(config.settings.store_ca_file)
    return RedisStore(url, clock, password=config.store_password, ca_file=ca_file)
