-- For tasks that run once across instances. Times are Unix seconds.
CREATE TABLE skep_task_leases (
    name varchar(100) PRIMARY KEY,
    tick bigint NOT NULL,
    held_until bigint NOT NULL
);
