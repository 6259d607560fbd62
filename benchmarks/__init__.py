"""The benchmarks behind docs/performance.md. Run them with `make bench`.

`__main__` lists the parts. Each is a function that takes a working folder and returns its figures
by name. `state` generates the data, `queries` the requests, and `driving` runs servers and wrk.
"""
