CREATE TABLE skep_files (
    id integer PRIMARY KEY AUTOINCREMENT,
    name varchar(255) NOT NULL,
    content_type varchar(100) NOT NULL,
    size bigint NOT NULL,
    created_at datetime NOT NULL,
    storage_key varchar(32) NOT NULL,
    checksum varchar(64) NOT NULL
);
-- What the store may hold. A row outlives its file until the content has been removed.
CREATE TABLE skep_file_contents (
    storage_key varchar(32) NOT NULL PRIMARY KEY,
    file_id bigint NOT NULL
);
