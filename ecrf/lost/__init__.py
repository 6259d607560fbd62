"""LoST messages (RFC 5222) and their XML. Nothing in this package does any I/O.

Start with `messages`, which has a plain class for each request and response. The rest converts
between those classes and bytes:

- A server reads with `read_request`, and writes with `write_messages.ResponseWriter`.
- A client writes with `write_messages.write_request`, and reads with `read_response`.
- Both use `read_location`, `read_shapes` and `write_location` for the location in a message,
  which is a civic address (RFC 5139) or a shape (RFC 5491).
- `typed_address` reads and writes our own extension, which `ecrf validate --url` uses.
- `pidflo` reads and writes a location as a document of its own, for the conversion services.

Reading is tolerant: whatever has one plain meaning is accepted, even if the schema forbids it,
because a refused request is a call that is not routed. Writing is strict: every response is valid
against the schema.

Reading a findService request and writing its response happen for every call. That code avoids
needless objects, function calls and keyword arguments, and the commonest forms of location have
a fast path, which gives the same result as the general reader beside it.
"""
