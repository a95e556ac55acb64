CREATE TABLE skep_data_admin_history (
    id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
    table_name varchar(64) NOT NULL,
    row_key varchar(255) NOT NULL,
    row_label varchar(255) NOT NULL,
    action varchar(255) NOT NULL,
    staff_id varchar(255) NOT NULL,
    staff_name varchar(255) NOT NULL,
    changes longtext NOT NULL,
    created_at datetime(6) NOT NULL,
    INDEX skep_data_admin_history_row (table_name, row_key, id)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4 COLLATE = utf8mb4_bin;
