UPDATE users SET password = '' WHERE password IS NULL;

-- One statement, because MySQL cannot roll back half of several. An adopted table gets
-- transactions, room for emoji, and the type of id that other tables refer to.
ALTER TABLE users
    ENGINE = InnoDB,
    DEFAULT CHARSET = utf8mb4,
    MODIFY id bigint NOT NULL AUTO_INCREMENT,
    MODIFY username varchar(30) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL,
    MODIFY password varchar(100) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL,
    ADD COLUMN username_key varchar(255) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin,
    ADD COLUMN is_admin boolean NOT NULL DEFAULT FALSE,
    ADD COLUMN session_epoch bigint NOT NULL DEFAULT 0,
    ADD COLUMN created_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
    ADD COLUMN updated_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
    ADD UNIQUE INDEX users_username_key (username_key);
