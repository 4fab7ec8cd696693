"""Our own Prefect server, on loopback and behind a password. It outlives a run, so that the next need not wait."""

import json
import os
import secrets
import socket
import threading
import time
from typing import Any

from filelock import FileLock

from .server import Home

IDLE = 15 * 60  # seconds without a user, after which it stops


def _publish(home: Home, **address: object) -> None:
    temporary = home.address.with_suffix(".tmp")
    temporary.unlink(missing_ok=True)
    temporary.touch(0o600)
    temporary.write_text(json.dumps(address), encoding="utf-8")
    temporary.replace(home.address)


def _serve(listener: socket.socket, password: str, servers: list[Any]) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    os.environ |= {"PREFECT_SERVER_API_AUTH_STRING": password, "PREFECT_UI_ENABLED": "false"}
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    servers.append(uvicorn.Server(uvicorn.Config(app, lifespan="on", log_level="error")))
    servers[0].run([listener])


def main() -> None:
    home = Home()
    with FileLock(home.alive, timeout=5):
        # A database whose making was cut short would never open.
        unfinished = home.folder / "database-unfinished"
        if unfinished.exists() or not home.database.exists():
            unfinished.touch()
            for ending in ("", "-wal", "-shm"):
                home.database.with_name(home.database.name + ending).unlink(missing_ok=True)
        listener, password = socket.create_server(("127.0.0.1", 0)), f"cryoval:{secrets.token_hex()}"
        url, servers = f"http://127.0.0.1:{listener.getsockname()[1]}/api", []
        _publish(home, url=url, password=password, ready=False)
        (serving := threading.Thread(target=_serve, args=(listener, password, servers), daemon=True)).start()
        used, is_ready, needed = time.monotonic(), False, [home.address]
        while serving.is_alive() and all(path.exists() for path in needed) and time.monotonic() < used + IDLE:
            if not is_ready and servers and servers[0].started:
                unfinished.unlink(missing_ok=True)
                _publish(home, url=url, password=password, ready=(is_ready := True))
                needed += filter(os.path.exists, [home.database])
            used = time.monotonic() if home.is_used else used
            time.sleep(0.2)
        os._exit(0)  # SQLite needs no farewell, and an orderly end can take a minute


if __name__ == "__main__":
    main()
