-- SQLite adds a column only with a constant default, so the times start from one here...
ALTER TABLE users ADD COLUMN username_key varchar(255);
ALTER TABLE users ADD COLUMN is_admin boolean NOT NULL DEFAULT FALSE;
ALTER TABLE users ADD COLUMN session_epoch bigint NOT NULL DEFAULT 0;
ALTER TABLE users ADD COLUMN created_at datetime NOT NULL DEFAULT '1970-01-01 00:00:00';
ALTER TABLE users ADD COLUMN updated_at datetime NOT NULL DEFAULT '1970-01-01 00:00:00';
CREATE UNIQUE INDEX users_username_key ON users (username_key);

-- ...the rows that are there already get today's...
UPDATE users SET password = COALESCE(password, ''), created_at = CURRENT_TIMESTAMP, updated_at = CURRENT_TIMESTAMP;

-- ...and so does a row that is added with plain SQL.
CREATE TRIGGER users_default_times AFTER INSERT ON users WHEN NEW.created_at = '1970-01-01 00:00:00'
BEGIN
    UPDATE users SET created_at = CURRENT_TIMESTAMP, updated_at = CURRENT_TIMESTAMP WHERE id = NEW.id;
END;
