# The runtime image needs a C library no older than the build image's.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian12

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
# The runtime image may have no shell, so the empty data folder is made here too.
RUN cargo build --release --locked --bin coverd \
    && mkdir -p /out/data \
    && cp target/release/coverd /out/ \
    && rm -rf target

FROM ${RUNTIME_IMAGE}
COPY --from=build /out/coverd /usr/local/bin/coverd
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
# COVERD_DATABASE_URL or COVERD_IN_MEMORY, if a container is given one, wins over the folder.
ENV COVERD_LISTEN=0.0.0.0:7420 COVERD_DATA_DIR=/data
VOLUME /data
EXPOSE 7420
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["/usr/local/bin/coverd", "health"]
STOPSIGNAL SIGTERM
ENTRYPOINT ["/usr/local/bin/coverd"]
CMD ["serve"]
