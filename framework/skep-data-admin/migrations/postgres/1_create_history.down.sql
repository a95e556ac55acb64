DROP TABLE skep_data_admin_history;
