ARG APP=skep-app

# The project without its own code. An edit leaves this the same, so Docker keeps the built dependencies.
FROM rust:1.95-bookworm AS outline
WORKDIR /outline
COPY . .
RUN find . -type f ! -path './framework/*' ! -path './.cargo/*' ! -name 'Cargo.*' ! -name lib.rs ! -name main.rs ! -name build.rs -delete \
    && find . -type d -empty -delete \
    && find . -name '*.rs' ! -path './framework/*' -exec sh -c 'echo "fn main() { }" > "$0"' {} ';'

FROM rust:1.95-bookworm AS build
ARG APP
WORKDIR /source
COPY --from=outline /outline .
RUN cargo build --locked --release --bin "$APP"
COPY . ../project
# The copies get new times, by which cargo sees that they have changed.
RUN rm -r ../project/framework && cp -r ../project/. . \
    && cargo build --locked --release --bin "$APP" && cp "target/release/$APP" ../server

# Views, static files, catalogues and migrations are inside the binary.
FROM debian:bookworm-slim
RUN useradd --system --uid 10001 app && install -d -o app /app/data
WORKDIR /app
COPY --from=build /server ./server
COPY conf ./conf
USER 10001
ENV APP_RUN_MODE=prod APP_LOG_DIR=""
VOLUME /app/data
EXPOSE 8080
ENTRYPOINT ["/app/server"]
