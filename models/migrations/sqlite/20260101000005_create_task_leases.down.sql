DROP TABLE skep_task_leases;
