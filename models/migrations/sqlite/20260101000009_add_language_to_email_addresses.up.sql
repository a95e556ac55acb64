ALTER TABLE `email_addresses` ADD COLUMN `language` varchar(35) NOT NULL DEFAULT '';
