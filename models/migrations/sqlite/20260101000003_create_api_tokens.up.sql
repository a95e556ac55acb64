CREATE TABLE api_tokens (
    id integer PRIMARY KEY AUTOINCREMENT,
    user_id bigint NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    token_hash varchar(64) NOT NULL UNIQUE,
    created_at datetime NOT NULL
);
CREATE INDEX api_tokens_user_id ON api_tokens (user_id);
