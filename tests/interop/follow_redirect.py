"""Make one call that is redirected, and print where Kamailio routes it.

After a redirect, Kamailio looks up the target's NAPTR record, so this script serves one on port 53.
That is why test_kamailio.py runs it in a network namespace of its own, which has only loopback.
"""

import socket
import struct
import sys
import threading
from pathlib import Path

from tests.support.county import at
from tests.support.kamailio import kamailio
from tests.support.servers import Server

DNS_HEADER_BYTES = 12
AUTHORITATIVE_ANSWER_FLAGS = 0x8580
POINTER_TO_QUESTION_NAME = 0xC00C
TYPE_NAPTR = 35
CLASS_INTERNET = 1
TTL_SECONDS = 60


def naptr_answer(url):
    """Encode the NAPTR record (RFC 3403) that docs/lost.md gives, as the answer to a question."""
    order, preference = 100, 10
    data = struct.pack(">HH", order, preference)
    for text in (b"u", b"LoST:http", f"!.*!{url}!".encode()):
        data += bytes([len(text)]) + text
    data += b"\0"  # The replacement is empty.
    head = struct.pack(
        ">3HIH", POINTER_TO_QUESTION_NAME, TYPE_NAPTR, CLASS_INTERNET, TTL_SECONDS, len(data)
    )
    return head + data


def answer_naptr_queries(resolver, url):
    """Answer every DNS query with the same NAPTR record."""
    answer = naptr_answer(url)
    while True:
        query, client = resolver.recvfrom(512)
        # A question is a name that ends in a zero byte, and then four bytes of type and class.
        question = query[DNS_HEADER_BYTES : query.index(b"\0", DNS_HEADER_BYTES) + 5]
        # The header has the query's id, flags, and counts: one question, one answer, nothing else.
        header = query[:2] + struct.pack(">5H", AUTHORITATIVE_ANSWER_FLAGS, 1, 1, 0, 0)
        resolver.sendto(header + question + answer, client)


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
