ALTER TABLE `email_addresses` ADD COLUMN `language` varchar(35) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL DEFAULT '';
