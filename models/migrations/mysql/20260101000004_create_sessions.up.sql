-- For `session_provider = database`. The id is a hash of the cookie's; times are Unix milliseconds.
CREATE TABLE skep_sessions (
    id varchar(64) COLLATE utf8mb4_bin PRIMARY KEY,
    data mediumtext NOT NULL,
    expires_at bigint NOT NULL,
    INDEX skep_sessions_expires_at (expires_at)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4;
