ALTER TABLE "api_tokens" DROP COLUMN "name";
