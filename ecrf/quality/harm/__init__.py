"""Deciding what each finding does to calls: send them to the wrong agency, lose them, or nothing.

A check says that the data breaks a rule, and the standards give that a severity. Harm is found by
putting the calls that the fault concerns to the router that answers real calls. The rules are:

- A caller is where the data says: at the address point, or else at the range's position. The right
  agencies are those that serve that position.
- Only the services that have boundaries are judged.
- A fault is blamed only for what it causes. Two duplicates on land that no boundary covers do no
  harm as duplicates, and the `no-route` finding of each has the harm.

Start at `judge`, which says for each check how it is judged.

- `calls`: test calls by position and by address. `verdict`: the outcome for one fault.
- `points`, `ranges`, `areas`, `unused` and `layers`: the judges of each kind of fault.
- `uncovered`: why no boundary covers a position. `unnamed`: the street of a road with no name.
- `advice`: fixes for particular causes, which replace the catalog's general one.
- `stored`: judging the findings that a server shows, while a version is compiled.
"""
