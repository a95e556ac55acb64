DROP TRIGGER users_default_times;
DROP INDEX users_username_key;
ALTER TABLE users DROP COLUMN username_key;
ALTER TABLE users DROP COLUMN is_admin;
ALTER TABLE users DROP COLUMN session_epoch;
ALTER TABLE users DROP COLUMN created_at;
ALTER TABLE users DROP COLUMN updated_at;
