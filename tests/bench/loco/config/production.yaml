# As Loco's generator writes it, but without the log, which is off in Skep too.
logger:
  enable: true
  level: warn
  format: json
server:
  port: <%= get_env(name="PORT") %>
  binding: 127.0.0.1
  host: http://127.0.0.1
workers:
  mode: BackgroundAsync
database:
  uri: <%= get_env(name="DATABASE_URL") %>
  enable_logging: false
  # The generator's half second fails writers that queue for SQLite.
  connect_timeout: 3000
  idle_timeout: 60000
  min_connections: 1
  max_connections: 10
  auto_migrate: false
auth:
  jwt:
    location:
      from: Cookie
      name: token
    secret: b25seSBmb3IgdGhlIGJlbmNobWFyaw==
    expiration: 604800
