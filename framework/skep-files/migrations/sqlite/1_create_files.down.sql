DROP TABLE skep_files;
DROP TABLE skep_file_contents;
