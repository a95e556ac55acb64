ARG APP=skep-app

FROM rust:1.95-bookworm AS build
ARG APP
WORKDIR /source
COPY . .
RUN cargo build --locked --release --bin "$APP" && cp "target/release/$APP" /server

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
