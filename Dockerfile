FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY ecrf ecrf
COPY lvf lvf
COPY data/demo-county data/demo-county
RUN python -m venv /opt/ecrf && /opt/ecrf/bin/pip install --no-cache-dir '.[postgis]'

FROM python:3.12-slim
RUN useradd --system --uid 10001 ecrf && install -d -o ecrf /var/lib/ecrf
COPY --from=build /opt/ecrf /opt/ecrf
ENV PATH=/opt/ecrf/bin:$PATH
USER 10001
VOLUME /var/lib/ecrf
EXPOSE 8080
HEALTHCHECK --start-period=5m --interval=10s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/readyz', timeout=3)"]
ENTRYPOINT ["ecrf", "serve", "--host", "0.0.0.0", "--state", "/var/lib/ecrf"]
CMD ["/data"]
