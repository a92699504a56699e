# From the repository's root: docker build --file docker/Dockerfile --tag dcore-spark .
FROM python:3.11-slim-bookworm

# Debian keeps only the newest build of each package, so a pinned version would soon vanish.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openjdk-17-jre-headless procps \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 dcore \
    && install --directory --owner dcore /opt/dcore /data

USER 1000
COPY --chown=dcore . /tmp/source
RUN PIP_NO_CACHE_DIR=1 /tmp/source/docker/install.sh /opt/dcore && rm -rf /tmp/source

ENV PATH=/opt/dcore/bin:$PATH
WORKDIR /data
ENTRYPOINT ["/opt/dcore/bin/entrypoint.sh"]
