# Any Debian 13 for amd64 or arm64. docs/deployment.md says how to run the result.
ARG BASE=docker.io/library/debian:13-slim

FROM ${BASE} AS build
RUN apt-get update && apt-get install --yes --no-install-recommends ca-certificates nodejs npm
WORKDIR /opt/pipeglass
COPY scripts scripts
RUN node scripts/setup.mjs --only-system
COPY . .
RUN node scripts/setup.mjs && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
# Libraries' packages are named by their sonames, so the list is taken from what was linked.
RUN readelf --dynamic native/build/*.so | sed -n 's|.*NEEDED.*\[\(.*\)\]|*/\1|p' \
    | xargs dpkg --search | cut -d: -f1 | sort -u >/runtime-packages \
  && mkdir /result \
  && cp --archive --parents LICENSE package.json dist node_modules native/build /result

FROM ${BASE}
# For encoding on a GPU. Empty saves their size; intel-media-va-driver-non-free encodes on more of Intel's.
ARG VA_DRIVERS=va-driver-all
COPY --from=build /runtime-packages /tmp/
RUN apt-get update \
  && xargs --arg-file /tmp/runtime-packages apt-get install --yes --no-install-recommends \
    ca-certificates nodejs pipewire wireplumber dbus-daemon alsa-ucm-conf ${VA_DRIVERS} \
    libspa-0.2-libcamera libcamera-ipa libseccomp2 libpangocairo-1.0-0 fonts-dejavu-core fonts-unifont \
  && apt-get clean && rm -rf /var/lib/apt/lists/* /tmp/runtime-packages \
  && useradd --uid 10001 --no-create-home --home-dir /tmp --groups audio,video pipeglass \
  && install --directory --mode 1777 /state /recordings \
  && ln --symbolic /opt/pipeglass/dist/server/cli/main.js /usr/local/bin/pipeglass
COPY --from=build /result /opt/pipeglass

# Whichever user runs it makes a private folder of their own in a volume. The compose files put one at /recordings too.
ENV HOME=/tmp PIPEGLASS_LISTEN=0.0.0.0:8420 PIPEGLASS_STATE_DIR=/state/pipeglass
USER 10001
VOLUME /state
EXPOSE 8420/tcp 8421/udp 8421/tcp
HEALTHCHECK --start-period=20s --timeout=10s CMD ["pipeglass", "health"]
ENTRYPOINT ["pipeglass"]
CMD ["serve"]
