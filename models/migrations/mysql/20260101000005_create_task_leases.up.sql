-- For tasks that run once across instances. Times are Unix seconds.
CREATE TABLE skep_task_leases (
    name varchar(100) COLLATE utf8mb4_bin PRIMARY KEY,
    tick bigint NOT NULL,
    held_until bigint NOT NULL
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4;
