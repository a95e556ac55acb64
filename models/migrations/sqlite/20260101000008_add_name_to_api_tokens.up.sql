ALTER TABLE `api_tokens` ADD COLUMN `name` varchar(100) NOT NULL DEFAULT '';
