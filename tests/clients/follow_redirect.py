"""Run by test_kamailio.py in a network namespace that has only loopback.

After a redirect Kamailio looks up the target's NAPTR record, so this serves one.
"""

import socket
import struct
import sys
import threading
from pathlib import Path

from tests.support.county import at
from tests.support.kamailio import kamailio
from tests.support.servers import Server


def answer_naptr_queries(resolver, url):
    """RFC 3403, with the record that docs/lost.md gives."""
    texts = b"".join(
        bytes([len(text)]) + text for text in (b"u", b"LoST:http", f"!.*!{url}!".encode())
    )
    record = struct.pack(">HH", 100, 10) + texts + b"\0"
    while True:
        query, client = resolver.recvfrom(512)
        question = query[12 : query.index(b"\0", 12) + 5]
        header = query[:2] + struct.pack(">5H", 0x8580, 1, 1, 0, 0)
        resolver.sendto(
            header + question + struct.pack(">3HIH", 0xC00C, 35, 1, 60, len(record)) + record,
            client,
        )


def main(folder):
    area = [[41, -100], [42, -100], [42, -99], [41, -99]]
    guide_config = f'[[tree.peers]]\nname = "alder.example"\ncoverage = [{{area = {area}}}]'
    with (
        Server(folder / "alder", "--demo", "--name", "alder.example") as alder,
        Server(folder / "guide", config=guide_config) as guide,
        socket.socket(type=socket.SOCK_DGRAM) as resolver,
    ):
        resolver.bind(("127.0.0.1", 53))
        threading.Thread(
            target=answer_naptr_queries, args=(resolver, alder.url), daemon=True
        ).start()
        with kamailio(guide.url, folder, recursive=False) as caller:
            print(*caller.invite(at(5100, 9000)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
