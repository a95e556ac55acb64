-- For `session_provider = database`. The id is a hash of the cookie's; times are Unix milliseconds.
CREATE TABLE skep_sessions (
    id varchar(64) PRIMARY KEY,
    data text NOT NULL,
    expires_at bigint NOT NULL
) WITHOUT ROWID;
CREATE INDEX skep_sessions_expires_at ON skep_sessions (expires_at);
