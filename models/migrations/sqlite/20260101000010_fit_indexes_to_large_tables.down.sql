DROP INDEX users_username_key_order;
CREATE INDEX skep_sessions_expires_at ON skep_sessions (expires_at);
