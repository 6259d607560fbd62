"""A PostgreSQL server of the test's own, on loopback."""

import contextlib
import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest

from tests.support.outside import program
from tests.support.servers import free_port


@contextlib.contextmanager
def postgis():
    """Gives the connection string. PostgreSQL refuses to run as root."""
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    initdb, pg_ctl = (program(name, *folders) for name in ("initdb", "pg_ctl"))
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(*command):
            options = {"check": True, "stdout": subprocess.DEVNULL, "user": user, "cwd": folder}
            subprocess.run([*command, "--pgdata", f"{folder}/data"], **options)

        run(initdb, "--username=gis", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C")
        run(
            pg_ctl,
            "start",
            "--log",
            f"{folder}/log",
            "-o",
            f"-F -h 127.0.0.1 -p {port} -k {folder}",
        )
        try:
            dsn = f"postgresql://gis:secret-word@127.0.0.1:{port}/postgres"
            with psycopg.connect(dsn) as connection:
                try:
                    connection.execute("CREATE EXTENSION postgis")
                except psycopg.errors.FeatureNotSupported:
                    pytest.skip("PostGIS is not installed")
            yield dsn
        finally:
            run(pg_ctl, "stop", "--mode=immediate")
