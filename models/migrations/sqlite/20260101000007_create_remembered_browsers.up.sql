CREATE TABLE `remembered_browsers` (
    `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    `user_id` bigint NOT NULL,
    `name` varchar(100) NOT NULL,
    `created_at` datetime NOT NULL,
    CONSTRAINT `remembered_browsers_user_id_fk` FOREIGN KEY (`user_id`) REFERENCES `users` (`id`) ON DELETE CASCADE
);

CREATE INDEX `remembered_browsers_user_id_index` ON `remembered_browsers` (`user_id`);
