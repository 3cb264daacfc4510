# From the project's top folder: docker build -f docker/Dockerfile -t terminal-gateway .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY gateway gateway
COPY migrations migrations
COPY config config
COPY mappings mappings
COPY docs docs
RUN python -m venv /opt/terminal-gateway
RUN /opt/terminal-gateway/bin/pip install --no-cache-dir -c constraints.txt '.[postgresql]'

FROM python:3.11-slim-bookworm
COPY --from=build /opt/terminal-gateway /opt/terminal-gateway
ENV PATH=/opt/terminal-gateway/bin:$PATH
RUN groupadd --gid 10001 gateway && useradd --uid 10001 --gid 10001 --no-create-home gateway
# A working example, until /plant/config and /plant/mappings are mounted over it.
RUN gateway init /plant && install -d -o 10001 -g 10001 -m 750 /plant/data
RUN chown -R 10001:10001 /plant/config /plant/mappings
USER 10001:10001
WORKDIR /plant
VOLUME /plant/data
HEALTHCHECK --interval=30s --timeout=20s --start-period=120s CMD ["gateway", "status", "config/gateway.yaml"]
ENTRYPOINT ["gateway"]
CMD ["run", "config/gateway.yaml"]
