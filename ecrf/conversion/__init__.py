"""The two conversion services of NENA i3. Their HTTP routes are in `ecrf.server.api`.

- `msag` is the MSAG Conversion Service (MCS): a civic address to its legacy record, and back.
- `geocode` is the Geocode Service (GCS): a civic address to its position, and back.

Start with `matching`, which both use. They find addresses with the same matcher as LoST, so they
select the same records for the same address (invariant 1 in docs/routing.md).
"""
