# Debian 12 or later, or an image based on it. docs/container.md describes the result.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS python
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates python3 \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv \
    && /usr/bin/python3 -m venv /opt/crossbook
COPY pyproject.toml setup.py README.md LICENSE /source/
COPY src /source/src
RUN /opt/crossbook/bin/pip install --verbose --no-cache-dir "/source[nats]" \
    && /opt/crossbook/bin/pip uninstall -y pip setuptools

FROM python
COPY --from=build /opt/crossbook /opt/crossbook
COPY deploy/healthcheck.py /opt/crossbook/healthcheck.py
ENV PATH=/opt/crossbook/bin:$PATH \
    CROSSBOOK_FIX_LISTEN=0.0.0.0:9878 \
    CROSSBOOK_HTTP_LISTEN=0.0.0.0:8080 \
    CROSSBOOK_FEED_TOPS_GAP_FILL=0.0.0.0:11377 \
    CROSSBOOK_FEED_DEEP_GAP_FILL=0.0.0.0:11378

# The link makes the volume every command's default data folder, so none needs --data.
RUN groupadd --gid 10001 crossbook \
    && useradd --uid 10001 --gid 10001 --create-home --no-log-init crossbook \
    && install -d -o crossbook -g crossbook -m 750 /data \
    && chmod 755 /home/crossbook \
    && ln -s /data /home/crossbook/crossbook-data
USER 10001:10001
WORKDIR /home/crossbook

# Where it cannot compile, the package installs interpreted. That must not pass for this image.
RUN crossbook --version | grep -F '(compiled)' \
    && python -c 'import nats, crossbook.venue.server.service'

VOLUME /data
EXPOSE 8080 9878 11377 11377/udp 11378 11378/udp
# The port opens once the day's journal has been replayed, hence the long start period.
HEALTHCHECK --interval=10s --timeout=10s --start-period=2m --retries=3 \
    CMD ["python", "/opt/crossbook/healthcheck.py"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["crossbook"]
CMD ["serve"]
