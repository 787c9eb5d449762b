# From the root of the repository: docker build -f deploy/containers/Dockerfile -t labqc .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY rules rules
COPY storage storage
COPY alerts alerts
COPY daemon daemon
RUN python -m venv /opt/labqc \
    && /opt/labqc/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres,apprise]'

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 9725 --home-dir /var/lib/labqc --create-home labqc
COPY --from=build /opt/labqc /opt/labqc
ENV PATH=/opt/labqc/bin:$PATH LABQC_CONFIG=/etc/labqc/labqc.toml MPLCONFIGDIR=/tmp/matplotlib
USER labqc
WORKDIR /var/lib/labqc
EXPOSE 9725
# Alive, not ready: a standby is healthy, and a restart brings back no broker or database.
HEALTHCHECK --start-period=30s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9725/healthz')"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["labqc"]
CMD ["run"]
