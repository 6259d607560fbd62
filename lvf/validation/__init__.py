"""Validating an address, and suggesting what an invalid one may have meant.

Everything here but `completion` reads a `Match`, so validation and routing agree on which records
an address means. Routing is lenient and validation is strict: an address may route and still be
invalid. docs/validation.md gives the rules, which follow NENA-INF-027.

Start with `validate`, which turns a `Match` into the `Validation` that `result` describes.

- `verdicts` judges each element against one record: valid, invalid or unchecked.
- `blame` chooses which elements to call invalid, when no record agrees with the address.
- `policy` has the choices that are left to the operator.
- `suggest` lists the real addresses that may have been meant. It finds their streets through
  `similar_streets` and `street_names`, which weigh `typos`, `shortened_names` and `misspelt_types`.
- `completion` completes a half-typed line, for the console's search box.
"""
