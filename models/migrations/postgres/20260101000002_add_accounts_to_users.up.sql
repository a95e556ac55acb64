UPDATE users SET password = '' WHERE password IS NULL;

ALTER TABLE users
    ALTER COLUMN password SET NOT NULL,
    ADD COLUMN username_key varchar(255) COLLATE "C" CONSTRAINT users_username_key UNIQUE,
    ADD COLUMN is_admin boolean NOT NULL DEFAULT FALSE,
    ADD COLUMN session_epoch bigint NOT NULL DEFAULT 0,
    ADD COLUMN created_at timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP,
    ADD COLUMN updated_at timestamptz NOT NULL DEFAULT CURRENT_TIMESTAMP;
