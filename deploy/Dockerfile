# Build from the repository's root: docker build -f deploy/Dockerfile -t pdlife .
# Mount a folder with pdlife.toml at /etc/pdlife, and a volume at /var/lib/pdlife.

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY adapters adapters
COPY monitor monitor
COPY pdlife pdlife
COPY prognosis prognosis
COPY replay_data replay_data
RUN python -m venv /opt/pdlife \
    && /opt/pdlife/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin pdlife \
    && install -d -o pdlife -g pdlife -m 0750 /var/lib/pdlife
COPY --from=build /opt/pdlife /opt/pdlife
ENV PATH=/opt/pdlife/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib NUMBA_CACHE_DIR=/var/lib/pdlife/.numba
USER 10001:10001
VOLUME /var/lib/pdlife
EXPOSE 8080
HEALTHCHECK --start-period=30s CMD ["python", "-c", \
    "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/healthz', timeout=10)"]
ENTRYPOINT ["pdlife"]
CMD ["run", "--config", "/etc/pdlife/pdlife.toml", "--store", "/var/lib/pdlife"]
