CREATE TABLE skep_data_admin_history (
    id integer PRIMARY KEY AUTOINCREMENT,
    table_name varchar(64) NOT NULL,
    row_key varchar(255) NOT NULL,
    row_label varchar(255) NOT NULL,
    action varchar(255) NOT NULL,
    staff_id varchar(255) NOT NULL,
    staff_name varchar(255) NOT NULL,
    changes text NOT NULL,
    created_at datetime NOT NULL
);
CREATE INDEX skep_data_admin_history_row ON skep_data_admin_history (table_name, row_key, id);
