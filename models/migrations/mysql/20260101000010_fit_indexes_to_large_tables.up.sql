-- Gives the list in order of name, with ties broken by id, without reading the table.
CREATE INDEX users_username_key_order ON users (username_key, id);
