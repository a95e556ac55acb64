DROP TABLE skep_sessions;
