DROP TABLE `skep_task_leases`;

DROP TABLE `papers`;
