ALTER TABLE `email_addresses` DROP COLUMN `language`;
