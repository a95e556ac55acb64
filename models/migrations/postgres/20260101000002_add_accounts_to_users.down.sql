ALTER TABLE users
    DROP COLUMN username_key,
    DROP COLUMN is_admin,
    DROP COLUMN session_epoch,
    DROP COLUMN created_at,
    DROP COLUMN updated_at;
