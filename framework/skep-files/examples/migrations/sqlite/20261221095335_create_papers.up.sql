CREATE TABLE `papers` (
    `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    `scan_id` bigint,
    CONSTRAINT `papers_scan_id_fk` FOREIGN KEY (`scan_id`) REFERENCES `skep_files` (`id`)
);

CREATE INDEX `papers_scan_id_index` ON `papers` (`scan_id`);

CREATE TABLE `skep_task_leases` (
    `name` varchar(100) NOT NULL PRIMARY KEY,
    `tick` bigint NOT NULL,
    `held_until` bigint NOT NULL
);
