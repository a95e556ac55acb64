CREATE TABLE skep_jobs (
    id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
    name varchar(100) NOT NULL,
    queue varchar(100) NOT NULL,
    payload longtext NOT NULL,
    state varchar(10) NOT NULL,
    place bigint NOT NULL,
    due_at bigint NOT NULL,
    attempts bigint NOT NULL DEFAULT 0,
    claim bigint,
    unique_key varchar(64),
    former_key varchar(64),
    error text,
    INDEX skep_jobs_next (state, name, place, due_at),
    INDEX skep_jobs_due (state, due_at),
    UNIQUE INDEX skep_jobs_unique (unique_key)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;
