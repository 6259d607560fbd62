"""Serve the demo, and once it is ready, do what Windows does when the window is closed: PORT.

Windows calls the process's console handler in a new thread, and ends the process when that returns.
"""

import os
import socket
import sys
import threading
import time

from ecrf.cli.main import main
from ecrf.platform import processes

CTRL_CLOSE_EVENT = 2
port = sys.argv[1]


def is_listening():
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(port))) == 0


def close_window():
    while not is_listening():
        time.sleep(0.2)
    processes._on_console_event(CTRL_CLOSE_EVENT)
    os._exit(3)


threading.Thread(target=close_window, daemon=True).start()
sys.argv[1:] = ["serve", "--demo", "--port", port]
main()
