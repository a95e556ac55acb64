DROP TABLE skep_jobs;
