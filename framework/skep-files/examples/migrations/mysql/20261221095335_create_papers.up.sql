CREATE TABLE `papers` (
    `id` bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
    `scan_id` bigint,
    INDEX `papers_scan_id_index` (`scan_id`),
    CONSTRAINT `papers_scan_id_fk` FOREIGN KEY (`scan_id`) REFERENCES `skep_files` (`id`)
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4;

CREATE TABLE `skep_task_leases` (
    `name` varchar(100) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL PRIMARY KEY,
    `tick` bigint NOT NULL,
    `held_until` bigint NOT NULL
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4;
