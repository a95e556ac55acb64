-- Gives the list in order of name, with ties broken by id, without reading the table.
CREATE INDEX users_username_key_order ON users (username_key, id);

-- The GC goes through the sessions in order of id. This index made it write a page for each one.
DROP INDEX IF EXISTS skep_sessions_expires_at;
