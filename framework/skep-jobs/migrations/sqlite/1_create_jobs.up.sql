CREATE TABLE skep_jobs (
    id integer PRIMARY KEY AUTOINCREMENT,
    name varchar(100) NOT NULL,
    queue varchar(100) NOT NULL,
    payload text NOT NULL,
    state varchar(10) NOT NULL,
    place bigint NOT NULL,
    due_at bigint NOT NULL,
    attempts bigint NOT NULL DEFAULT 0,
    claim bigint,
    unique_key varchar(64),
    former_key varchar(64),
    error text
);
CREATE INDEX skep_jobs_next ON skep_jobs (state, name, place, due_at);
CREATE INDEX skep_jobs_due ON skep_jobs (state, due_at);
CREATE UNIQUE INDEX skep_jobs_unique ON skep_jobs (unique_key) WHERE unique_key IS NOT NULL;
