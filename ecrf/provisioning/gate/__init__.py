"""The gate, which decides whether new data may go live without a person's approval.

docs/gate.md gives the rules. Start at `judge.Gate`. It runs the operator's `scenarios` and a
`review`, which applies these rules now and at each of the future `dates`:

- `agencies`: an agency's URI changes (`uri_changes`), or it disappears or loses much area.
- `ground`: ground loses its route, or a gap or an overlap opens.
- `peers`: the same kinds of harm, to the regions that are referred to other servers.
- `address_limits`: too many addresses are lost, lose their route or change agency.
- `address_fields`: a part of many addresses is blanked or garbled.
- `layers`: one of the small layers, such as the mile markers, is left out.
- `local_aliases`: calls that use a local spelling change agency, or many aliases are lost.
- `shifts`: features move together, or ranges change sides.
- `taken_calls`: the `added_records` of one source take the calls of another's addresses.
- `sample_calls`: calls lose or change their route although their own records did not change.

The rules read a `comparison` of the versions, and the `outcomes` of the live addresses. Each
reports what it finds as a `harm.Harm`.

Nothing is imported here, because every worker imports `settings`.
"""
