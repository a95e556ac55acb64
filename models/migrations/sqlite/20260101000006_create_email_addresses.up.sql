CREATE TABLE `email_addresses` (
    `id` integer NOT NULL PRIMARY KEY AUTOINCREMENT,
    `user_id` bigint NOT NULL,
    `confirmed` varchar(254),
    `confirmed_key` varchar(254),
    `pending` varchar(254),
    CONSTRAINT `email_addresses_user_id_fk` FOREIGN KEY (`user_id`) REFERENCES `users` (`id`) ON DELETE CASCADE
);

CREATE UNIQUE INDEX `email_addresses_user_id_unique` ON `email_addresses` (`user_id`);

CREATE UNIQUE INDEX `email_addresses_confirmed_key_unique` ON `email_addresses` (`confirmed_key`);
