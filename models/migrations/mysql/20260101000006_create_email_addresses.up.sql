CREATE TABLE `email_addresses` (
    `id` bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
    `user_id` bigint NOT NULL,
    `confirmed` varchar(254) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin,
    `confirmed_key` varchar(254) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin,
    `pending` varchar(254) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin,
    UNIQUE INDEX `email_addresses_user_id_unique` (`user_id`),
    UNIQUE INDEX `email_addresses_confirmed_key_unique` (`confirmed_key`),
    CONSTRAINT `email_addresses_user_id_fk` FOREIGN KEY (`user_id`) REFERENCES `users` (`id`) ON DELETE CASCADE
) ENGINE = InnoDB DEFAULT CHARSET = utf8mb4;
